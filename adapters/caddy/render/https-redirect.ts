import type { Listeners } from '../../../core/nodes/listeners.ts';
import type { Json } from './json.ts';

/**
 * A visitor who named no port used port 80. If Caddy listens on another, something forwards that port to it, and so
 * presumably 443 too.
 */
export function redirectToHttps({ httpPort, httpsPort }: Listeners): Json {
  if (httpsPort === 443) return redirectTo('');
  const toOwnPort = redirectTo(`:${httpsPort}`);
  if (httpPort === 80) return toOwnPort;
  const forwarded = { match: [{ vars: { '{http.request.port}': ['', '80'] } }], handle: [redirectTo('')] };
  return { handler: 'subroute', routes: [forwarded, { handle: [toOwnPort] }] };
}

function redirectTo(port: string): Json {
  const location = `https://{http.request.host}${port}{http.request.uri}`;
  return { handler: 'static_response', status_code: 308, headers: { Location: [location] } };
}
