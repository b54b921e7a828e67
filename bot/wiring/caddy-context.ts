import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { RenderContext } from '../../adapters/caddy/render/context.ts';
import type { OwnListener, Ports } from '../../core/nodes/listeners.ts';
import type { AppContext } from './context.ts';

/** What the configs of all nodes have in common. */
export function sharedRenderContext({
  config,
  kv,
  vault,
  dnsCredentials,
}: AppContext): Pick<RenderContext, 'installation' | 'acme' | 'secrets'> {
  const installation = kv.get('installation') ?? randomBytes(6).toString('hex');
  kv.set('installation', installation);
  const { GATEHOUSE_ACME_CA: ca, GATEHOUSE_ACME_CA_ROOT: root, GATEHOUSE_ACME_EMAIL: email } = config;
  return {
    installation,
    acme: { ca, email, root: root && resolve(root) },
    secrets: { open: vault.open.bind(vault), dns: dnsCredentials.of.bind(dnsCredentials) },
  };
}

export function siteListeners(host: string, { httpPort, httpsPort }: Ports): OwnListener[] {
  return [httpPort, httpsPort].map((port) => ({ what: "Caddy's own listener", host, port, privileged: false }));
}

export function adminListener(host: string, port: number): OwnListener {
  return { what: "Caddy's admin API", host, port, privileged: true };
}
