import type { Alerts } from '../alerts/alerts.ts';
import type { OngoingAlerts } from '../alerts/ongoing.ts';
import type { StateSource } from '../changes/changes.ts';
import { memoize } from '../collections.ts';
import { type EntityRef, unreadableSecrets } from '../model/sealed.ts';
import type { State } from '../model/state.ts';
import type { PartStatus } from '../status.ts';
import type { KeyValueStore } from '../storage.ts';
import type { Vault } from '../vault.ts';
import { alertOf, KEY_CHANGED, keyFilePart, unreadableSecretsPart } from './messages.ts';

const LAST_KEY = 'master key fingerprint';
const KEY_FILE_ALERT = 'master key file';

/** The file that the next start will read the master key from. */
export interface KeyFile {
  readonly path: string;
  /** How it differs from the key in use, if it does. */
  problem(): 'missing' | 'different' | undefined;
  /** Writes the key in use. Returns where a file that was in the way is kept. */
  save(): string | undefined;
}

/** Watches that the master key opens every secret, and will still be there after a restart. */
export class MasterKeyMonitor {
  readonly #unreadable: (state: State) => EntityRef[];

  constructor(
    private readonly vault: Vault,
    /** Absent when the key comes from the environment. */
    private readonly file: KeyFile | undefined,
    private readonly source: StateSource,
    private readonly ongoing: OngoingAlerts,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
  ) {
    this.#unreadable = memoize((state: State) => unreadableSecrets(state, vault));
  }

  status(): PartStatus[] {
    return [this.#fileStatus(), this.#secretsStatus()].filter((part) => part !== undefined);
  }

  /** At start. With no stored secret that fails to open, nothing else would show that the key was lost. */
  announceNewKey(): void {
    const last = this.kv.get(LAST_KEY);
    if (last === this.vault.fingerprint) return;
    if (last) {
      this.ongoing.clear(KEY_FILE_ALERT);
      this.alerts.post(KEY_CHANGED);
    }
    this.kv.set(LAST_KEY, this.vault.fingerprint);
  }

  review(): void {
    const [file, secrets] = [this.#fileStatus(), this.#secretsStatus()];
    if (file) this.ongoing.raise(KEY_FILE_ALERT, alertOf(file));
    else this.ongoing.clear(KEY_FILE_ALERT, 'The master key is in its file again');
    if (secrets) this.ongoing.raise('secrets unreadable', alertOf(secrets));
    else this.ongoing.clear('secrets unreadable', 'Every secret opens again');
  }

  #fileStatus(): PartStatus | undefined {
    const problem = this.file?.problem();
    const part = this.file && problem && keyFilePart(this.file.path, problem);
    // If the key in use does not open the secrets, it is not the one to write back.
    return part && this.#secretsStatus() ? { ...part, button: undefined } : part;
  }

  #secretsStatus(): PartStatus | undefined {
    const unreadable = this.#unreadable(this.source.state);
    return unreadable.length > 0 ? unreadableSecretsPart(unreadable) : undefined;
  }
}
