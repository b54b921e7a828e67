import type { Alerts } from '../alerts/alerts.ts';
import type { Changes } from '../state/changes.ts';
import type { Memory } from '../storage.ts';
import type { DnsCredentials } from './dns.ts';

const IMPORTED = 'cloudflare token imported';

/** Takes over a token from the environment, once, and only if none is stored. */
export async function importCloudflareToken(
  token: string,
  changes: Changes,
  credentials: DnsCredentials,
  alerts: Alerts,
  memory: Memory,
): Promise<void> {
  if (memory.get(IMPORTED) || changes.state.dns.has('cloudflare')) return;
  const origin = { by: 'the environment', command: 'CLOUDFLARE_API_TOKEN', role: 'admin' } as const;
  await changes.apply(credentials.set('cloudflare', { credentials: { api_token: token } }), origin, () => {
    memory.set(IMPORTED, 'yes');
    const text = 'It is stored encrypted now, so it can be removed from the environment. Rotate it with /dns set.';
    alerts.post({ kind: 'system', reply: { status: 'info', title: 'Imported CLOUDFLARE_API_TOKEN', text } });
  });
}
