import { enabledTargets, type Group } from '../../../core/model/group.ts';
import type { Host } from '../../../core/model/host-schema.ts';
import { type Endpoint, endpointOf } from '../../../core/model/values/address.ts';
import { hostHeaderFor } from '../../../core/nodes/server-name.ts';
import type { DetectedFeatures } from '../features.ts';
import type { ClientAddress } from './client-address.ts';
import { headerOperations } from './headers.ts';
import { type Json, staticResponse } from './json.ts';
import { locationRewrites } from './location.ts';
import { deletedHeaders } from './lookalikes.ts';
import { possiblyClimbing } from './path-match.ts';

/** How requests come to a group. */
export interface Forwarding {
  host: Host;
  client: ClientAddress;
  /** What a route has taken off the path, if anything. */
  strippedPrefix: string;
}

/** The fields of a `reverse_proxy` that change a request on its way to a target, and the answer on its way back. */
export function forwardingFields(
  group: Group,
  { scheme, basePath }: Endpoint,
  forwarding: Forwarding,
  features: DetectedFeatures,
  dialPlaceholders: readonly string[],
): Json {
  const { host, client, strippedPrefix } = forwarding;
  const rules = headerOperations(host.request_headers, client);
  // Versions disagree on the Host for HTTPS, so it is spelt out there.
  const preserved = scheme === 'https' ? ['{http.request.hostport}'] : undefined;
  const Host = group.preserve_host ? preserved : ['{http.reverse_proxy.upstream.hostport}'];
  const sent = hostHeaderFor(group, host);
  const visitor = { scheme: client.scheme, strippedPrefix, otherHost: sent === host.domain ? undefined : sent };
  const targets = enabledTargets(group).map(({ address }) => endpointOf(address));
  return {
    // Unlike a new URI, a regexp leaves the escapes in the path as they are.
    rewrite: basePath ? { path_regexp: [{ find: '^', replace: basePath }] } : undefined,
    headers: {
      // The proxy sets these after it has dropped the headers that a visitor names in `Connection`.
      request: {
        set: { Host, 'X-Real-Ip': [client.placeholder], ...rules?.set },
        delete: deletedHeaders(rules, features),
      },
      response: {
        require: { headers: { Location: [] } },
        replace: { Location: locationRewrites(targets, visitor, features, dialPlaceholders) },
      },
    },
  };
}

/** Keeps visitors from the rest of the server that a base path is on. */
export function withinBasePath({ basePath }: Endpoint, proxy: Json): Json {
  if (!basePath) return proxy;
  const refuse = { match: [possiblyClimbing()], handle: [staticResponse(400, 'A path cannot hold "..".\n')] };
  return { handler: 'subroute', routes: [refuse, { handle: [proxy] }] };
}
