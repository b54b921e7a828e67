import { messageOf, Refusal } from '../errors.ts';
import { isLoopback } from '../model/values/address.ts';
import type { Network } from '../nodes/listeners.ts';
import { notFound } from '../text/nearest.ts';
import { addressFor, type ContainerAddress } from './container-address.ts';
import type { Container, ContainerPort, DockerServer, ListContainers } from './containers.ts';

export interface DiscoveredContainer {
  server: string;
  container: Container;
  /** Throws a `Refusal` if Caddy has no way there. */
  addressFor(port: ContainerPort): ContainerAddress;
}

/** Looks at the configured Docker servers, and only when asked. They are picked by name: nobody can give an address. */
export class DockerDiscovery {
  constructor(
    private readonly servers: readonly DockerServer[],
    private readonly listContainers: ListContainers,
    private readonly network: Pick<Network, 'localAddresses'>,
    /** The host in Caddy's admin address, which may be a container's name. */
    private readonly caddyHost: string | undefined,
    /** In a container, Docker makes this the start of the container's id. */
    private readonly ownHostname = '',
  ) {}

  serverNames(): string[] {
    return this.servers.map(({ name }) => name);
  }

  /** The running containers of one server, or of all. With several, one that fails does not hide the others. */
  async list(serverName: string | undefined): Promise<{ found: DiscoveredContainer[]; problems: string[] }> {
    if (this.servers.length === 0) {
      throw new Refusal(
        'unavailable',
        'No Docker server is configured. Set GATEHOUSE_DOCKER_HOSTS, as in local=unix:///var/run/docker.sock.',
      );
    }
    const servers = this.servers.filter(({ name }) => name === (serverName ?? name));
    if (servers.length === 0)
      notFound('Docker server', serverName ?? '', this.serverNames(), `There is ${this.serverNames().join(', ')}.`);
    const answers = await Promise.allSettled(servers.map((server) => this.#on(server)));
    const problems = answers.flatMap((answer) => (answer.status === 'rejected' ? messageOf(answer.reason) : []));
    if (problems.length === servers.length) throw new Refusal('unavailable', problems.join('\n'));
    return { found: answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : [])), problems };
  }

  async find(name: string, serverName: string | undefined): Promise<DiscoveredContainer> {
    const { found, problems } = await this.list(serverName);
    const [first, second] = found.filter(({ container }) => container.name.toLowerCase() === name.toLowerCase());
    if (second)
      throw new Refusal('usage', `${name} runs on ${first?.server} and on ${second.server}. Say which with server=.`);
    if (first) return first;
    // It may well run on the server that did not answer.
    if (problems.length > 0) throw new Refusal('unavailable', problems.join('\n'));
    return notFound(
      'running container',
      name,
      found.map(({ container }) => container.name),
    );
  }

  async #on(server: DockerServer): Promise<DiscoveredContainer[]> {
    const containers = (await this.listContainers(server)).sort((a, b) => a.name.localeCompare(b.name));
    const caddy = this.#caddyAmong(containers, server);
    return containers.map((container) => ({
      server: server.name,
      container,
      addressFor: (port) => addressFor(server, container, port, caddy),
    }));
  }

  /** The bot sits beside Caddy, so its own container is used when Caddy's is not named. */
  #caddyAmong(containers: readonly Container[], server: DockerServer): Container | undefined {
    const byId = containers.find(({ id }) => this.ownHostname === id.slice(0, 12) && id);
    // Names and addresses repeat across machines, so they count only on this one.
    if (!byId && 'host' in server && !isLoopback(server.host)) return undefined;
    const addresses = this.network.localAddresses();
    const own = byId ?? containers.find(({ networks }) => [...networks.values()].some((ip) => addresses.includes(ip)));
    // Several Compose projects may each have a service of that name.
    const isNear = ({ networks }: Container): boolean =>
      !own || [...networks.keys()].some((name) => own.networks.has(name));
    return (
      containers.filter(isNear).find(({ name, aliases }) => [name, ...aliases].includes(this.caddyHost ?? '')) ?? own
    );
  }
}
