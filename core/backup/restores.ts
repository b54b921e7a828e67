import { SECOND_PERSON } from '../access/second-person.ts';
import type { Alerts } from '../alerts/alerts.ts';
import type { Button } from '../chat/reply.ts';
import { messageOf, Refusal } from '../errors.ts';
import { Serial } from '../serial.ts';
import { setSetting, setting } from '../settings/settings.ts';
import type { Applied, Changes } from '../state/changes.ts';
import { type Edit, reachesCaddy } from '../state/edits.ts';
import type { Origin } from '../state/journal.ts';
import type { Plan } from '../state/state.ts';
import type { Memory } from '../storage.ts';
import type { Vault } from '../vault.ts';
import type { Archives, Unpacked, Verified } from './archive.ts';
import type { Backups } from './backups.ts';
import { readablePart } from './secrets.ts';

/** Puts an archive's certificates into Caddy's storage in a way that can be taken back, also after a crash. */
export interface CaddyFiles {
  /** Resolves to how many files it put in place. */
  install(from: string): Promise<number>;
  keep(): Promise<void>;
  takeBack(): Promise<void>;
}

export interface RestorePreview {
  archive: Verified;
  edits: Edit[];
  otherKey: boolean;
  /** The secrets that would be left out. */
  lost: string[];
}

export interface Restored extends Applied {
  safetyBackup: string;
  /** Absent when Caddy's storage is not shared. */
  caddyFiles: number | undefined;
}

/** The note in the database that a restore is under way. It turns `committed` in the same transaction as the state. */
export interface Progress {
  name: string;
  committed: boolean;
  safetyBackup?: string;
}

export const RESTORE_PROGRESS = 'restore in progress';

/** Restores on a running system. People, the audit log, alert chats and the list of backups stay as they are. */
export class Restores {
  readonly #serial = new Serial();

  constructor(
    private readonly backups: Backups,
    private readonly archives: Archives,
    private readonly caddyFiles: CaddyFiles | undefined,
    private readonly changes: Changes,
    private readonly vault: Vault,
    private readonly alerts: Alerts,
    private readonly memory: Memory,
  ) {}

  preview(path: string): Promise<RestorePreview> {
    return this.archives.open(path, false, async (archive) => ({
      archive,
      edits: await this.changes.preview(this.#planOf(archive)),
      otherKey: archive.metadata.master_key_fingerprint !== this.vault.fingerprint,
      lost: readablePart(archive.state, this.vault).lost,
    }));
  }

  restore(name: string, path: string, origin: Origin): Promise<Restored> {
    return this.#serial.run(async () => {
      // Files that an earlier restore could not take back must not be mixed with this one's.
      await this.recover();
      try {
        return await this.archives.open(path, this.caddyFiles !== undefined, (archive) =>
          this.#apply(name, archive, origin),
        );
      } finally {
        // Trouble in tidying up must not hide the outcome. The note then stays, and the next start tries again.
        await settleFiles(this.memory, this.caddyFiles)
          .then(() => this.memory.delete(RESTORE_PROGRESS))
          .catch(() => undefined);
      }
    });
  }

  /** At start, before Caddy is given anything: ends a restore that was cut short, and says how it ended. */
  async recover(): Promise<void> {
    const progress = await settleFiles(this.memory, this.caddyFiles);
    if (!progress) return;
    const { name, committed, safetyBackup } = progress;
    this.alerts.post({
      kind: 'backup',
      reply: committed
        ? {
            status: 'ok',
            title: `Restored ${name}`,
            text: 'The restore was completed before this start. The new state is in force.',
            buttons: safetyBackup ? [goBack(safetyBackup)] : [],
          }
        : {
            status: 'warning',
            title: 'A restore was interrupted',
            text: `Nothing of ${name} was applied. The old state is in force.`,
          },
    });
    this.memory.delete(RESTORE_PROGRESS);
  }

  settled(): Promise<void> {
    return this.#serial.run(() => undefined);
  }

  async #apply(name: string, archive: Unpacked, origin: Origin): Promise<Restored> {
    if (!origin.approved?.includes(archive.checksum))
      throw new Refusal('conflict', 'The archive changed after it was approved. Ask again.');
    this.#note({ name, committed: false });
    const { name: safetyBackup } = await this.backups
      .take('safety', `Before restoring ${name}`)
      .catch(withoutSafetyNet);
    // Before the load, or Caddy would ask for new certificates.
    const caddyFiles = await this.caddyFiles?.install(archive.caddyDirectory).catch(withoutCertificates);
    const commit = (): void => this.#note({ name, safetyBackup, committed: true });
    const applied = await this.changes.apply(this.#planOf(archive), { ...origin, restore: true }, commit);
    // The database may have been right all along, and Caddy the one that is off. If this fails, the timer tries again.
    if (!applied.change?.edits.some(reachesCaddy)) await this.changes.reconcile().catch(() => undefined);
    return { ...applied, safetyBackup, caddyFiles };
  }

  #note(progress: Progress): void {
    this.memory.set(RESTORE_PROGRESS, JSON.stringify(progress));
  }

  /** Who must approve is about people, and so stays as it is today. */
  #planOf(archive: Verified): Plan {
    return (today) =>
      setSetting(SECOND_PERSON, setting(today, SECOND_PERSON))(readablePart(archive.state, this.vault).state);
  }
}

/** Makes Caddy's files agree with the database. Nothing here starts a restore again, so it cannot loop. */
export async function settleFiles(memory: Memory, caddyFiles: CaddyFiles | undefined): Promise<Progress | undefined> {
  const stored = memory.get(RESTORE_PROGRESS);
  const progress = stored === undefined ? undefined : (JSON.parse(stored) as Progress);
  await (progress?.committed ? caddyFiles?.keep() : caddyFiles?.takeBack());
  return progress;
}

export function goBack(safetyBackup: string): Button {
  return { label: 'Go back…', command: 'restore', args: { name: safetyBackup } };
}

function withoutCertificates(error: unknown): never {
  throw new Refusal('unavailable', `Caddy's files could not be put back, so nothing was restored: ${messageOf(error)}`);
}

function withoutSafetyNet(error: unknown): never {
  throw new Refusal('unavailable', `The safety backup failed, so nothing was restored: ${messageOf(error)}`);
}
