import type { Scheme } from '../../../core/model/values/address.ts';
import { milliseconds } from '../../../core/text/values.ts';
import type { Json } from './json.ts';

interface Transport {
  scheme: Scheme;
  verifyTls: boolean;
  keepAlive: boolean;
  serverName?: string;
  dialTimeout?: string;
  responseTimeout?: string;
}

/**
 * How Caddy connects to a target, for visitors and for Gatehouse's checks alike. Even the default is spelt out, because
 * a reload closes the idle connections only of a transport that the config names.
 */
export function transportTo(transport: Transport): Json {
  const { scheme, verifyTls, keepAlive, serverName, dialTimeout, responseTimeout } = transport;
  const tls = { server_name: serverName, insecure_skip_verify: verifyTls ? undefined : true };
  return {
    protocol: 'http',
    tls: scheme === 'https' ? tls : undefined,
    versions: scheme === 'h2c' ? ['h2c', '2'] : undefined,
    keep_alive: keepAlive ? undefined : { enabled: false },
    dial_timeout: dialTimeout ? `${milliseconds(dialTimeout)}ms` : undefined,
    response_header_timeout: responseTimeout ? `${milliseconds(responseTimeout)}ms` : undefined,
  };
}
