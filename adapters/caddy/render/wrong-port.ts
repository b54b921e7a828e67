import type { Host } from '../../../core/model/host-schema.ts';
import { isWildcard } from '../../../core/model/values/domain.ts';
import type { RenderContext } from './context.ts';
import { hostMatchers } from './host-routes.ts';
import { redirectToHttps } from './https-redirect.ts';
import { type CaddyRoute, type Json, nonEmpty } from './json.ts';
import { NOT_FOUND } from './pages.ts';

/** On a server with both ports, these turn away the requests that came to the wrong one for their host. */
export function wrongPortRoutes(names: readonly Host[], forwardedHttps: Json, context: RenderContext): CaddyRoute[] {
  const named = (among: readonly Host[], wildcards: boolean): Json[] =>
    hostMatchers(
      among.map(({ domain }) => domain).filter((domain) => isWildcard(domain) === wildcards),
      context.features,
    );
  // A wildcard does not stand for the exact names among the others.
  const matchersFor = (hosts: readonly Host[], others: readonly Host[], protocol: string, unless: Json[]): Json[] => [
    ...named(hosts, false).map((exact) => ({ ...exact, protocol, not: nonEmpty(unless) })),
    ...named(hosts, true).map((wildcards) => ({
      ...wildcards,
      protocol,
      not: nonEmpty([...unless, ...named(others, false)]),
    })),
  ];
  const plain = names.filter((host) => host.tls === 'off');
  const secure = names.filter((host) => host.tls !== 'off');
  return [
    { match: matchersFor(secure, plain, 'http', [forwardedHttps]), handle: [redirectToHttps(context)], terminal: true },
    { match: matchersFor(plain, secure, 'https', []), handle: NOT_FOUND, terminal: true },
  ].filter(({ match }) => match.length > 0);
}
