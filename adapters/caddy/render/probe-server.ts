import { distinct } from '../../../core/collections.ts';
import { watchedGroups } from '../../../core/health/watched.ts';
import { endpointOf, type Scheme } from '../../../core/model/values/address.ts';
import type { RenderInput } from '../../../core/nodes/caddy-api.ts';
import { CHECKS_FILE, type FileDialing, groupsWithFiles, placeholderOf } from '../../../core/nodes/dial-files.ts';
import type { RenderContext } from './context.ts';
import type { CaddyRoute, Json } from './json.ts';
import { transportTo } from './transport.ts';

/** Tells it from a site, also in the config of another Gatehouse. */
export const PROBE_SERVER_ID = 'gatehouse-probe';

/** The first three say what to try. The others mark an answer as Caddy's own. */
export const PROBE_HEADERS = {
  dial: 'Gatehouse-Dial',
  transport: 'Gatehouse-Transport',
  serverName: 'Gatehouse-Server-Name',
  declined: 'Gatehouse-Declined',
  error: 'Gatehouse-Error',
};

const DIAL = `{http.request.header.${PROBE_HEADERS.dial}}`;
const DECLINE = { handle: [answer(403, PROBE_HEADERS.declined, 'not a target')] };
const PROXIES = [
  proxyRoute('http', true),
  proxyRoute('h2c', true),
  proxyRoute('https', true),
  proxyRoute('https', false),
];

export function transportName(scheme: Scheme, verifyTls: boolean): string {
  return scheme === 'https' && !verifyTls ? 'https-unverified' : scheme;
}

/**
 * Passes Gatehouse's checks on to a target, and to no address that is not one. All targets share four proxies,
 * because one for each would double the time of a load.
 */
export function probeServer(socket: string, input: RenderInput, { groupAccess }: RenderContext): Json {
  const { state, dialing } = input;
  const hasFiles = dialing && groupsWithFiles(state, dialing).length > 0;
  const targets = [...watchedGroups(state).values()].flatMap((group) =>
    dialing?.groups.has(group.name) ? [] : group.targets,
  );
  const draining = hasFiles ? [] : input.draining;
  const dials = distinct([...targets.map(({ address }) => endpointOf(address).dial), ...draining]).sort();
  // An error that a subroute handles is not logged, and so is never taken for a visitor's.
  const proxy = {
    handler: 'subroute',
    routes: PROXIES,
    errors: { routes: [{ handle: [answer(502, PROBE_HEADERS.error, '{http.error.message}')] }] },
  };
  // Unlike the header matcher, this one judges the very text that is dialled, also when the header is repeated.
  const allowed = { match: [{ vars: { [DIAL]: dials } }], handle: [proxy] };
  return {
    '@id': PROBE_SERVER_ID,
    listen: [`unix/${socket}${groupAccess ? '|0660' : ''}`],
    automatic_https: { disable: true },
    routes: [...(dials.length > 0 ? [allowed] : []), ...(hasFiles ? allowedByFile(dialing, proxy) : []), DECLINE],
  };
}

/** The addresses that a swap changes are listed in a file. An expression cannot name its path, so a variable holds it. */
function allowedByFile(dialing: FileDialing, proxy: Json): CaddyRoute[] {
  return [
    { handle: [{ handler: 'vars', checked: placeholderOf(dialing, CHECKS_FILE) }] },
    { match: [{ expression: `${DIAL} != "" && ${DIAL} in {http.vars.checked}.split(" ")` }], handle: [proxy] },
  ];
}

function proxyRoute(scheme: Scheme, verifyTls: boolean): CaddyRoute {
  const serverName = `{http.request.header.${PROBE_HEADERS.serverName}}`;
  const request = {
    delete: [PROBE_HEADERS.dial, PROBE_HEADERS.transport, PROBE_HEADERS.serverName],
    set: { Host: ['{http.request.hostport}'] },
  };
  const proxy = {
    handler: 'reverse_proxy',
    upstreams: [{ dial: DIAL }],
    headers: { request },
    // An idle connection could keep visitors out of an app that serves one at a time.
    transport: transportTo({ scheme, verifyTls, serverName, keepAlive: false }),
  };
  return { match: [{ header: { [PROBE_HEADERS.transport]: [transportName(scheme, verifyTls)] } }], handle: [proxy] };
}

function answer(status: number, header: string, value: string): Json {
  return { handler: 'static_response', status_code: status, headers: { [header]: [value] } };
}
