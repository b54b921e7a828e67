import { distinct } from '../collections.ts';
import type { DiscoveredContainer, DockerDiscovery } from '../docker/discovery.ts';
import { Refusal } from '../errors.ts';
import { address, type Endpoint, endpointOf } from '../model/values/address.ts';
import type { Network } from '../nodes/listeners.ts';
import { mapInSlices } from '../slices.ts';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedConfig,
  type ParsedGroup,
  type ParsedSite,
} from './parsed-config.ts';

/** Such a name resolves only inside Docker's networks. */
const CONTAINER_NAME = /^((?!localhost$)[\w-]+|host\.docker\.internal)$/;

/** Lookups share a few threads with the health checks. */
const MAX_LOOKUPS = 200;

/** Each `name:port` that does not resolve, with the address where Docker publishes it, if that is known. */
export type UnresolvedUpstreams = ReadonlyMap<string, string | undefined>;

/** Finds the upstreams that went by a container's name, which Caddy may not be able to look up here. */
export class ContainerNames {
  constructor(
    private readonly network: Pick<Network, 'resolve'>,
    private readonly discovery: Pick<DockerDiscovery, 'list'>,
  ) {}

  async unresolvedIn(config: ParsedConfig): Promise<UnresolvedUpstreams> {
    const unresolved = await this.#unknownToBot(config);
    const containers = unresolved.length > 0 ? await this.#containers() : [];
    return new Map(
      unresolved.flatMap((endpoint) => {
        const way = wayTo(endpoint, containers);
        // Caddy may share a network with the container while the bot does not.
        return way === 'by name' ? [] : [[endpoint.dial, way] as const];
      }),
    );
  }

  /** For a Caddy that is adopted. It looks names up as it did before, so only the bot's own checks can miss one. */
  async withCheckWarnings(config: ParsedConfig): Promise<ParsedConfig> {
    const unknown = new Set((await this.#unknownToBot(config)).map(({ host }) => host));
    const sites = await mapInSlices(config.sites, (site) => {
      const names = endpointsOf(site).flatMap(({ host }) => (unknown.has(host) ? host : []));
      return { ...site, warnings: [...site.warnings, ...names.map(checkWarningFor)] };
    });
    return { ...config, sites };
  }

  async #unknownToBot({ sites }: ParsedConfig): Promise<Endpoint[]> {
    const endpoints = (await mapInSlices(sites, endpointsOf)).flat().filter(({ host }) => CONTAINER_NAME.test(host));
    const names = distinct(endpoints.map(({ host }) => host)).slice(0, MAX_LOOKUPS);
    const answers = await Promise.all(names.map((name) => this.network.resolve(name)));
    const resolving = new Set(names.filter((_name, index) => answers[index]?.length));
    return endpoints.filter(({ host }) => !resolving.has(host));
  }

  /** Without Docker, the import goes on with a warning. */
  async #containers(): Promise<DiscoveredContainer[]> {
    try {
      return (await this.discovery.list(undefined)).found;
    } catch (error) {
      if (error instanceof Refusal) return [];
      throw error;
    }
  }
}

/** Warns of each of those upstreams, or with `usePublished` puts its published port in its place. */
export async function withContainerAddresses(
  config: ParsedConfig,
  unresolved: UnresolvedUpstreams,
  usePublished: boolean,
): Promise<ParsedConfig> {
  if (unresolved.size === 0) return config;
  const moved = (url: string): string => {
    const { dial } = endpointIn(url) ?? {};
    const published = usePublished && dial && unresolved.get(dial);
    return published ? url.replace(/^(\w+:\/\/)?[^/]+/, `$1${published}`) : url;
  };
  const group = (upstream: ParsedGroup): ParsedGroup => ({
    ...upstream,
    targets: upstream.targets?.map((target) => ({ ...target, address: moved(target.address) })),
  });
  const sites = await mapInSlices(config.sites, (site) => {
    const { settings, upstream, routes } = site;
    const next = {
      ...site,
      settings: settings.auth_url ? { ...settings, auth_url: moved(settings.auth_url) } : settings,
      upstream: upstream && group(upstream),
      routes: routes.map((route) => ({ ...route, upstream: group(route.upstream) })),
    };
    const left = endpointsOf(next).filter(({ dial }) => unresolved.has(dial));
    return { ...next, warnings: [...site.warnings, ...left.map((one) => warningFor(one, unresolved.get(one.dial)))] };
  });
  return { ...config, sites };
}

function warningFor({ dial, host }: Endpoint, published: string | undefined): ImportWarning {
  const way = published
    ? `Docker publishes it at ${published}.`
    : 'Publish its port and use that address, or have Gatehouse join its Docker network.';
  return harmlessWarning(
    `The way to ${dial}: the name ${host} does not resolve here, so visitors would get 502. ${way}`,
  );
}

function checkWarningFor(name: string): ImportWarning {
  return harmlessWarning(
    `Checks of ${name}: Caddy serves it as before, but Gatehouse cannot look that name up, and will call it down. Have Gatehouse join its Docker network, or switch its group's checks off.`,
  );
}

function endpointsOf({ upstream, routes, settings }: ParsedSite): Endpoint[] {
  const targets = [upstream, ...routes.map((route) => route.upstream)].flatMap((group) => group?.targets ?? []);
  return [...targets.map((target) => target.address), settings.auth_url].flatMap(
    (url) => (url && endpointIn(url)) || [],
  );
}

function endpointIn(url: string): Endpoint | undefined {
  const parsed = address.safeParse(/^(\w+:\/\/)?[^/]*/.exec(url)?.[0]).data;
  return parsed ? endpointOf(parsed) : undefined;
}

/** Several Compose projects may each have a service of one name, and then none is chosen. */
function wayTo({ host, port }: Endpoint, containers: readonly DiscoveredContainer[]): string | 'by name' | undefined {
  const [found, another] = containers.filter(({ container: { name, aliases } }) =>
    [name, ...aliases].some((one) => one.toLowerCase() === host),
  );
  if (!found || another) return undefined;
  const { name, ports, networks } = found.container;
  const known = ports.find((one) => one.port === port) ?? { port };
  try {
    const way = endpointOf(found.addressFor(known).address);
    if (way.host === name.toLowerCase()) return 'by name';
    // A container's own IP address changes when it is made anew.
    return known.published || networks.has('host') ? way.dial : undefined;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
