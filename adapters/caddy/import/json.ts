import type { ImportWarning } from '../../../core/import/parsed-config.ts';
import type { Json } from '../render/json.ts';
import { changesNothing } from './harmless.ts';

// The parts of Caddy's JSON that are understood. Caddy wrote or loaded it, so it has these shapes.

export interface SourceConfig {
  apps?: {
    http?: { http_port?: number; https_port?: number; servers?: Record<string, SourceServer> };
    tls?: { automation?: { policies?: SourceTlsPolicy[] }; certificates?: SourceCertificates };
  };
}

export type SourceCertificates = Json & { load_files?: { tags?: string[] }[] };

export interface SourceServer {
  listen?: string[];
  routes?: SourceRoute[];
  automatic_https?: { disable?: boolean; skip?: string[] };
  trusted_proxies?: Json;
  listener_wrappers?: { wrapper: string }[];
  tls_connection_policies?: SourceConnectionPolicy[];
}

export interface SourceConnectionPolicy {
  match?: { sni?: string[] };
  certificate_selection?: { any_tag?: string[] };
}

export interface SourceTlsPolicy {
  subjects?: string[];
  issuers?: {
    module: string;
    ca?: string;
    email?: string;
    challenges?: { dns?: { provider?: { name: string }; resolvers?: string[] } };
  }[];
}

export interface SourceRoute {
  match?: SourceMatchers[];
  handle?: SourceHandler[];
  group?: string;
  terminal?: boolean;
}

export type SourceMatchers = Json & { host?: string[] };

export type SourceHandler = Json & { handler: string; routes?: SourceRoute[] };

export interface SourceHeaderOperations {
  set?: Record<string, string[]>;
  add?: Record<string, string[]>;
  replace?: Json;
  delete?: string[];
  deferred?: boolean;
}

export const PLACEHOLDER = /\{[\w.$-][^{}\s"]*\}/;

/** For the parts of a config that have no say in any request, such as how certificates are obtained. */
export const ALL_HARMLESS = /^/;

/** The fields that were left over once the understood ones were taken. Each disables its host unless it is `harmless`. */
export function unsupportedFields(rest: object, of: string, harmless?: Pick<RegExp, 'test'>): ImportWarning[] {
  return Object.entries(rest)
    .filter(([field, value]) => field !== '@id' && field !== 'handler' && !changesNothing([field, String(value)]))
    .map(([field]) => ({ why: `The ${field} setting of ${of}.`, protects: !harmless?.test(field) }));
}

/** What a rewrite puts before every path, if that is all that it does. */
export function basePathOf({ handler, uri, ...rest }: Json): string | undefined {
  const [, basePath] = /^((?:\/[\w~+,=:-][\w.~+,=:-]*)+)\{http\.request\.uri(?:\.path)?\}$/.exec(String(uri)) ?? [];
  return Object.keys(rest).length === 0 ? basePath : undefined;
}

/** Every handler in these routes, however deep. */
export function handlersIn(routes: readonly SourceRoute[]): SourceHandler[] {
  return routes.flatMap(({ handle = [] }) =>
    handle.flatMap((handler) => (handler.handler === 'subroute' ? handlersIn(handler.routes ?? []) : [handler])),
  );
}
