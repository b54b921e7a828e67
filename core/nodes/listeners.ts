import type { Host } from '../model/host-schema.ts';
import type { Cause } from './probe.ts';
import type { ServedCertificate } from './served-certificate.ts';

/** Connects to Caddy's listeners as a visitor would. */
export interface ListenerClient {
  connect(port: number): Promise<Cause | undefined>;
  handshake(name: string): Promise<ServedCertificate | Cause>;
  /** `unrouted` when the answer is Caddy's own "no such site". */
  request(name: string, https: boolean): Promise<{ status: number; unrouted: boolean } | Cause>;
}

export interface Ports {
  httpPort: number;
  httpsPort: number;
}

export const DEFAULT_PORTS: Ports = { httpPort: 80, httpsPort: 443 };

/** What a visitor types to reach a host. */
export function urlOf({ domain, tls }: Pick<Host, 'domain' | 'tls'>, { httpPort, httpsPort }: Ports): string {
  if (tls === 'off') return `http://${domain}${httpPort === 80 ? '' : `:${httpPort}`}`;
  return `https://${domain}${httpsPort === 443 ? '' : `:${httpsPort}`}`;
}

/** A socket that no route may lead to. */
export interface OwnListener {
  what: string;
  /** Empty, `0.0.0.0` or `::` for every address of this machine. */
  host: string;
  port: number;
  /** It controls Caddy or Gatehouse, so a name that cannot be checked is refused too. */
  privileged: boolean;
}

export interface Network {
  /** None if the name does not resolve. */
  resolve(name: string): Promise<string[]>;
  localAddresses(): string[];
}

export interface Listeners extends Ports {
  /** Empty for all addresses. */
  bind: string;
}

/** The body of Caddy's answer for a name that it does not serve. */
export const NO_SUCH_SITE = 'There is no such site here.\n';
