import { existsSync } from 'node:fs';
import { readLastGood } from '../../adapters/caddy/last-good.ts';
import { messageOf } from '../../core/errors.ts';
import { Vault } from '../../core/vault.ts';
import { findMasterKey } from '../master-key.ts';
import { managedCaddy } from '../wiring/managed-caddy.ts';
import type { FailedStart } from './context.ts';

export interface SitesOutcome {
  serving: boolean;
  text: string;
}

const WITHOUT_SECRETS =
  'Caddy serves its last good config, but without the secrets in it: passwords let nobody in, the local CA stands in for uploaded certificates, and nothing renews by DNS.';

const NOT_SAVED = 'No config is saved to start Caddy with. Unless it is still running, the sites are down.';

/** Makes sure that the managed Caddy serves, and says what became of it. Nothing for a new installation. */
export async function serveLastGood(context: FailedStart): Promise<SitesOutcome | undefined> {
  const saved = readLastGood(context.paths.lastGoodConfig, vaultOf(context));
  if (!saved) return existsSync(context.paths.database) ? { serving: false, text: NOT_SAVED } : undefined;
  const managed = managedCaddy(context, saved.binary);
  try {
    await managed.start({ keepOutdated: true });
    if (await managed.hasConfig()) return { serving: true, text: 'Caddy is still running, and serves as before.' };
    try {
      if (saved.whole) {
        await managed.serve(saved.whole);
        return { serving: true, text: 'Caddy was started with its last good config, so the sites are up.' };
      }
    } catch {
      // Caddy's reason may quote a secret. If they are not the cause, the next load fails for the same reason.
    }
    await managed.serve(saved.withoutSecrets);
    return { serving: true, text: WITHOUT_SECRETS };
  } catch (error) {
    return { serving: false, text: `The sites are down, as Caddy could not be started either: ${messageOf(error)}` };
  } finally {
    await managed.leave();
  }
}

function vaultOf({ config, paths }: FailedStart): Vault | undefined {
  try {
    const key = findMasterKey(config.GATEHOUSE_MASTER_KEY, paths.masterKey);
    return key && new Vault(key);
  } catch {
    return undefined;
  }
}
