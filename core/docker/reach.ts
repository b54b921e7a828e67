import { Refusal } from '../errors.ts';
import { joinHostPort } from '../routing/address.ts';
import type { Container, ContainerPort, DockerServer } from './containers.ts';

/** How Caddy gets to a container. */
export interface Reach {
  address: string;
  /** What the user should know about that choice. */
  note?: string;
}

/** Docker's default network has no DNS, so a name does not resolve there. */
const DEFAULT_BRIDGE = 'bridge';
const HTTPS_PORTS = [443, 8443, 9443];
const MAY_CHANGE = 'That address changes when the container is made anew.';

/** `caddy` is Caddy's own container, if it runs in one on this server. */
export function reach(
  server: DockerServer,
  container: Container,
  { port, published }: ContainerPort,
  caddy: Container | undefined,
): Reach {
  const at = (host: string, number: number): string =>
    `${HTTPS_PORTS.includes(port) ? 'https://' : ''}${joinHostPort(host, number)}`;
  const { name, networks } = container;
  const shared = [...networks.keys()].filter((network) => caddy?.networks.has(network));
  if (shared.some((network) => network !== DEFAULT_BRIDGE)) return { address: at(name.toLowerCase(), port) };

  const onlyLocally = /^(127\.|::1$)/.test(published?.ip ?? '');
  const onHost = published ?? (networks.has('host') ? { ip: '', port } : undefined);
  if ('host' in server && !caddy) {
    const isHere = /^(127\.|::1$|localhost$)/.test(server.host);
    if (onHost && (isHere || !onlyLocally)) return { address: at(onlyLocally ? onHost.ip : server.host, onHost.port) };
    throw new Refusal(
      'conflict',
      `${name} is on another machine, which does not publish its port ${port} to the network. Publish it, as in -p ${port}:${port}.`,
    );
  }

  const apart = `Caddy shares no network with ${name}`;
  const [own] = [...networks.values()].filter(Boolean);
  if (!caddy) {
    if (onHost)
      return {
        address: at(onHost.ip || '127.0.0.1', onHost.port),
        note: published && `${apart}, so it goes by the published port.`,
      };
    if (own)
      return {
        address: at(own, port),
        note: `${apart}, so it goes by the container's address. ${MAY_CHANGE} Publish the port to be safe.`,
      };
    throw new Refusal('conflict', `${apart}, which has no address and publishes no port ${port}.`);
  }

  const home = [...caddy.networks.keys()].find((network) => network !== DEFAULT_BRIDGE) ?? 'NETWORK';
  const join = `docker network connect ${home} ${name}`;
  if (shared.length > 0)
    return { address: at(networks.get(DEFAULT_BRIDGE) ?? '', port), note: `${MAY_CHANGE} To go by its name: ${join}` };
  if (onHost && !onlyLocally) {
    return {
      address: at(onHost.ip || 'host.docker.internal', onHost.port),
      note: `${apart}, so it goes by the port on the host.`,
    };
  }
  throw new Refusal('conflict', `${apart}. Join them, then try again: ${join}`);
}
