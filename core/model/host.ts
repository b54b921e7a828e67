import { z } from 'zod';
import { inKeyOrder, memoize } from '../collections.ts';
import { count } from '../text/format.ts';
import { describeEntity } from './describe.ts';
import { groupsOf, hostFor, namesOf } from './host-lookup.ts';
import { type Host, hostSchema } from './host-schema.ts';
import { type KindDefinition, yamlSection } from './kind-definition.ts';
import { routeFor, routeProblems } from './routes.ts';
import type { State } from './state.ts';
import { defaultOwnTls, defaultTls, enabledProviders, wildcardFor, withProvider } from './tls-mode.ts';
import { isWildcard, wildcardOver } from './values/domain.ts';
import { ALL_NODES, LOCAL_NODE, placement } from './values/node-address.ts';

const MAX_HOSTS = 10_000;

/** Without `nodes`, as in a file from before there were any, a host stays where it is. */
const hostInFile = hostSchema.partial({ tls: true }).extend({
  nodes: z.preprocess((given) => (typeof given === 'string' ? given.split(/[\s,]+/) : given), placement).optional(),
});

export const hostKind: KindDefinition<'host'> = {
  schema: hostSchema,
  *problems(state) {
    if (state.host.size > MAX_HOSTS) yield { message: `The limit is ${count(MAX_HOSTS, 'host')}.` };
    const owners = new Map([...state.host.keys()].map((domain) => [domain, domain]));
    for (const [key, host] of state.host) {
      for (const message of [...problemsOfHost(host), ...brokenReferences(state, host)]) yield { key, message };
      for (const message of takenAliases(host, owners)) yield { key, message, field: 'aliases' };
      for (const name of namesOf(host))
        for (const message of tlsProblems(state, host, name))
          yield { key, message, field: name === key ? undefined : 'aliases' };
    }
  },
  describe: (edit) =>
    describeEntity(
      edit,
      ({ redirect, group, tls, nodes, enabled }) =>
        `${redirect ? `redirect to ${redirect.url}` : `group ${group}`}, tls ${tls}${nodes.length > 0 ? `, on ${nodes.join(' and ')}` : ''}${enabled ? '' : ', disabled'}`,
      (host) => ({ ...host, nodes: host.nodes.join(', ') || ALL_NODES }),
    ),
  reachesCaddy: () => true,
  belongsToHost: false,
  secrets: null,
  yaml: yamlSection({
    name: 'hosts',
    schema: z.array(hostInFile),
    export: (state) => inKeyOrder(state.host).map((host) => ({ ...host, nodes: exportedNodes(state, host) })),
    apply: (hosts) => (state) => {
      const complete = hosts.map((host) =>
        withOnlyProvider(state, {
          ...host,
          tls: host.tls ?? omittedTls(state, host),
          nodes: host.nodes ?? state.host.get(host.domain)?.nodes ?? [],
        }),
      );
      return { ...state, host: new Map(complete.map((host) => [host.domain, host])) };
    },
    locate: (hosts) => hosts.map(({ domain }, index) => ({ key: domain, path: [index, 'domain'] })),
  }),
};

/** Once there are nodes, every host says where it is, so that applying the file puts it back there. */
function exportedNodes(state: State, { nodes }: Host): string[] | undefined {
  if (nodes.length > 0) return nodes;
  return state.node.size > 0 ? [ALL_NODES] : undefined;
}

/** A host that exists does not move to a shared wildcard unasked. */
function omittedTls(state: State, host: Pick<Host, 'domain' | 'ca' | 'email'>): Host['tls'] {
  const present = state.host.get(host.domain)?.tls ?? 'wildcard';
  return present === 'wildcard' ? defaultTls(state, host.domain, host) : defaultOwnTls(state, host.domain);
}

/** With no provider or several, the choice is left to validation, which names the host. */
function withOnlyProvider(state: State, host: Host): Host {
  return host.tls === 'dns' && enabledProviders(state).length !== 1 ? host : withProvider(state, host);
}

const problemsOfHost = memoize((host: Host) => [...hostProblems(host)]);

function* hostProblems(host: Host): Generator<string> {
  const { domain, group, redirect, path_acls } = host;
  if (Boolean(group) === Boolean(redirect)) yield `${domain} needs a group or a redirect, and only one of them.`;
  yield* routeProblems(host);
  if (new Set(path_acls.map(({ path }) => path.toLowerCase())).size < path_acls.length)
    yield `${domain} would have two access lists for one path.`;
  if (host.auth === 'off' && host.auth_except.length > 0) yield `${domain} has no login to make an exception to.`;
  if (redirect?.keep_path && /[?#]/.test(redirect.url))
    yield `${domain} cannot keep a visitor's path after a URL with ? or #. Send everyone to exactly that URL instead.`;
  if ((host.auth === 'forward') !== (host.auth_url !== ''))
    yield `${domain}: auth_url goes with auth: forward, and only with that.`;
  if (host.auth_signin && host.auth !== 'forward') yield `${domain}: auth_signin goes only with auth: forward.`;
}

function* brokenReferences(state: State, host: Host): Generator<string> {
  if (redirectsForEver(state, host)) yield `${host.domain} would redirect to itself for ever.`;
  if (host.tls === 'wildcard' && !wildcardFor(state, host.domain))
    yield `${host.domain} needs the wildcard certificate ${wildcardOver(host.domain)}, which would not exist.`;
  for (const group of groupsOf(host))
    if (!state.group.has(group)) yield `${host.domain} needs the group ${group}, which would not exist.`;
  for (const node of host.nodes)
    if (node !== LOCAL_NODE && !state.node.has(node))
      yield `${host.domain} needs the node ${node}, which would not exist.`;
}

/** `owners` has the host of each name seen so far, and gains this host's aliases. */
function* takenAliases(host: Host, owners: Map<string, string>): Generator<string> {
  for (const alias of host.aliases) {
    if (owners.has(alias))
      yield `${host.domain} cannot have the alias ${alias}: that is already a name of ${owners.get(alias)}.`;
    owners.set(alias, host.domain);
  }
}

function* tlsProblems(state: State, { tls, provider, hsts }: Host, name: string): Generator<string> {
  if (tls === 'auto' && isWildcard(name))
    yield `A CA signs a wildcard such as ${name} only after a DNS challenge, so automatic TLS cannot work. Set its TLS to dns or internal.`;
  if (tls === 'dns' && !state.dns.get(provider)?.enabled)
    yield `${name} needs the DNS provider ${provider || 'it does not name'}, which would not be enabled.`;
  if (tls === 'off' && hsts) yield `HSTS needs HTTPS, and ${name} would be plain HTTP. Turn HSTS off first.`;
}

/** Browsers give up after about this many redirects. */
const MAX_HOPS = 20;

function redirectsForEver(state: State, start: Host): boolean {
  let host: Host | undefined = start;
  for (let hops = 0; host?.redirect && hops < MAX_HOPS; hops++) {
    const to: URL = new URL(host.redirect.url);
    host = hostFor(state, to.hostname);
    const arrives = to.port === '' && (host?.tls !== 'off' || to.protocol === 'http:');
    if (!arrives || (host && routeFor(host, to.pathname))) return false;
    if (host?.domain === start.domain) return true;
  }
  return false;
}
