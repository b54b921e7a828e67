import type { Host } from './model.ts';

export interface Ports {
  httpPort: number;
  httpsPort: number;
}

/** What a visitor types to reach a host. */
export function urlOf({ domain, tls }: Pick<Host, 'domain' | 'tls'>, { httpPort, httpsPort }: Ports): string {
  if (tls === 'off') return `http://${domain}${httpPort === 80 ? '' : `:${httpPort}`}`;
  return `https://${domain}${httpsPort === 443 ? '' : `:${httpsPort}`}`;
}
