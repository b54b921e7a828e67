import { trustedProxies } from '../../../core/model/setting.ts';
import type { State } from '../../../core/model/state.ts';
import { expandLan } from '../../../core/model/values/ranges.ts';
import type { DetectedFeatures } from '../features.ts';
import type { CaddyRoute, Json } from './json.ts';

/** A proxy that listens on both families writes 10.0.0.5 as ::ffff:10.0.0.5, which Caddy finds in no IPv4 range. */
const UNMAP_IPV4: CaddyRoute = {
  match: [{ vars_regexp: { client_ip: { name: 'mapped', pattern: '^::ffff:([0-9]+[.][0-9.]+)$' } } }],
  handle: [{ handler: 'vars', client_ip: '{http.regexp.mapped.1}' }],
};

/** Who the client is. Lists, limits and bans all ask here, so they cannot disagree. */
export interface ClientAddress {
  placeholder: string;
  /** The placeholder for the scheme that the visitor used. */
  scheme: string;
  isIn(ranges: readonly string[]): Json;
  /** Matches what a trusted proxy says that it got over HTTPS. Absent while no proxy is trusted. */
  forwardedHttps?: Json;
  /** Proxies are trusted, but this Caddy cannot look through them. */
  ignoresProxies: boolean;
  serverFields: Json;
  /** These have to run before anything asks. */
  routes: CaddyRoute[];
}

export function clientAddressOf(state: State, features: DetectedFeatures): ClientAddress {
  const proxies = features.has('trusted_proxies') ? expandLan(trustedProxies(state)) : [];
  if (proxies.length === 0) {
    return {
      placeholder: '{http.request.remote.host}',
      scheme: '{http.request.scheme}',
      isIn: (ranges) => ({ remote_ip: { ranges: expandLan(ranges) } }),
      ignoresProxies: trustedProxies(state).length > 0,
      serverFields: {},
      routes: [],
    };
  }
  const forwardedHttps = { remote_ip: { ranges: proxies }, header: { 'X-Forwarded-Proto': ['https'] } };
  return {
    placeholder: '{http.vars.client_ip}',
    scheme: '{http.vars.scheme}',
    forwardedHttps,
    isIn: (ranges) => ({ client_ip: { ranges: expandLan(ranges) } }),
    ignoresProxies: false,
    // Strict reads the header from the right, so what a client put in it before the proxy counts for nothing.
    serverFields: { trusted_proxies: { source: 'static', ranges: proxies }, trusted_proxies_strict: 1 },
    routes: [
      UNMAP_IPV4,
      { handle: [{ handler: 'vars', scheme: '{http.request.scheme}' }] },
      { match: [forwardedHttps], handle: [{ handler: 'vars', scheme: 'https' }] },
    ],
  };
}
