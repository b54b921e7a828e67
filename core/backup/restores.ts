import pLimit from 'p-limit';
import { SECOND_PERSON } from '../access/approvals.ts';
import type { Alerts } from '../alerts/alerts.ts';
import type { ChangeResult, Changes } from '../changes/changes.ts';
import type { Origin } from '../chat/request.ts';
import { messageOf, Refusal } from '../errors.ts';
import type { Edit } from '../model/edits.ts';
import { reachesCaddy } from '../model/kinds.ts';
import { withoutUnreadableSecrets } from '../model/sealed.ts';
import { setSetting, setting } from '../model/setting.ts';
import type { Plan } from '../model/state.ts';
import type { CaddyStorage } from '../nodes/storage.ts';
import type { KeyValueStore } from '../storage.ts';
import { keepingSshKey } from '../system/ssh-key.ts';
import type { Vault } from '../vault.ts';
import type { Archives, UnpackedArchive, VerifiedArchive } from './archive.ts';
import type { Backups } from './backups.ts';
import { restoreCompletedMessage, restoreInterruptedMessage } from './messages.ts';
import type { NodeRestores } from './node-restores.ts';

export interface RestorePreview {
  archive: VerifiedArchive;
  edits: Edit[];
  otherKey: boolean;
  /** The secrets that would be left out. */
  lost: string[];
}

export interface RestoreResult extends ChangeResult {
  archive: VerifiedArchive;
  safetyBackup: string;
  /** Absent when Caddy's storage is not shared. */
  caddyFiles: number | undefined;
  /** How many files the remote nodes got. */
  nodeFiles: number;
}

/** The record of a restore that is under way. It becomes `committed` in the same transaction as the state. */
export interface RestoreProgress {
  name: string;
  committed: boolean;
  safetyBackup?: string;
}

export const RESTORE_PROGRESS = 'restore in progress';

/** Restores on a running system. People, the audit log, alert chats and the list of backups stay as they are. */
export class Restores {
  readonly #oneAtATime = pLimit(1);
  /** One restore asks for its archive up to three times: to preview it, to check the approval and to apply it. */
  #lastVerified: VerifiedArchive | undefined;

  constructor(
    private readonly backups: Backups,
    private readonly archives: Archives,
    private readonly caddyFiles: CaddyStorage | undefined,
    private readonly onNodes: Pick<NodeRestores, 'begin' | 'end' | 'waiting'>,
    private readonly changes: Changes,
    private readonly vault: Vault,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
  ) {}

  async preview(path: string): Promise<RestorePreview> {
    const archive = await this.#verify(path);
    return {
      archive,
      edits: await this.changes.preview(this.#planOf(archive)),
      otherKey: archive.metadata.master_key_fingerprint !== this.vault.fingerprint,
      lost: withoutUnreadableSecrets(archive.state, this.vault).lost,
    };
  }

  async restore(name: string, path: string, origin: Origin): Promise<RestoreResult & { waitingNodes: string[] }> {
    return { ...(await this.#restore(name, path, origin)), waitingNodes: this.onNodes.waiting() };
  }

  /** At start, before Caddy is given anything: ends a restore that was cut short, and says how it ended. */
  async recover(): Promise<void> {
    const progress = await finishInterruptedRestore(this.kv, this.caddyFiles);
    if (!progress) return;
    const { name, committed, safetyBackup } = progress;
    const reply = committed ? restoreCompletedMessage(name, safetyBackup) : restoreInterruptedMessage(name);
    this.alerts.post({ kind: 'backup', reply });
    this.kv.delete(RESTORE_PROGRESS);
  }

  settled(): Promise<void> {
    return this.#oneAtATime(() => undefined);
  }

  #restore(name: string, path: string, origin: Origin): Promise<RestoreResult> {
    return this.#oneAtATime(async () => {
      // Files that an earlier restore could not take back must not be mixed with this one's.
      await this.recover();
      try {
        const archive = await this.#verify(path);
        refuseUnlessApproved(archive, origin);
        // Most of Caddy's files are usually still in place, and unpacking them would take longer than all the rest.
        const differing = await this.archives.differingCaddyFiles(archive);
        if (differing.size === 0) return await this.#apply(name, archive, origin);
        return await this.archives.open(path, differing, (unpacked) => {
          refuseUnlessApproved(unpacked, origin);
          return this.#apply(name, unpacked, origin, unpacked);
        });
      } finally {
        this.#lastVerified = undefined;
        // A failure to clean up must not hide the outcome. The record then stays, and the next start tries again.
        await finishInterruptedRestore(this.kv, this.caddyFiles)
          .then(() => this.kv.delete(RESTORE_PROGRESS))
          .catch(() => undefined);
        await this.onNodes.end().catch(() => undefined);
      }
    });
  }

  async #verify(path: string): Promise<VerifiedArchive> {
    const last = this.#lastVerified;
    if (last && (await this.archives.isUnchanged(path, last))) return last;
    this.#lastVerified = await this.archives.open(path, false, (archive) => archive);
    return this.#lastVerified;
  }

  async #apply(
    name: string,
    archive: VerifiedArchive,
    origin: Origin,
    unpacked?: UnpackedArchive,
  ): Promise<RestoreResult> {
    this.#saveProgress({ name, committed: false });
    const { name: safetyBackup } = await this.backups
      .take('safety', `Before restoring ${name}`)
      .catch(safetyBackupFailed);
    // Before the load, or Caddy would ask for new certificates.
    const installed = unpacked ? await this.caddyFiles?.install(unpacked.caddyDirectory).catch(installFailed) : 0;
    const onNodes = await this.onNodes.begin(name, unpacked, this.changes.state).catch(installFailed);
    const commit = (): void => {
      this.#saveProgress({ name, safetyBackup, committed: true });
      onNodes.commit();
    };
    const applied = await this.changes.apply(this.#planOf(archive), { ...origin, restore: true }, commit);
    // The database may have been right all along, and Caddy the one that is off. If this fails, the timer tries again.
    if (!applied.change?.edits.some(reachesCaddy)) await this.changes.reconcile().catch(() => undefined);
    return { ...applied, archive, safetyBackup, caddyFiles: this.caddyFiles && installed, nodeFiles: onNodes.files };
  }

  #saveProgress(progress: RestoreProgress): void {
    this.kv.set(RESTORE_PROGRESS, JSON.stringify(progress));
  }

  /** Who must approve is about people, and so stays as it is today. */
  #planOf(archive: VerifiedArchive): Plan {
    return (today) =>
      setSetting(
        SECOND_PERSON,
        setting(today, SECOND_PERSON),
      )(keepingSshKey(withoutUnreadableSecrets(archive.state, this.vault).state, today));
  }
}

/** Makes Caddy's files agree with the database. Nothing here starts a restore again, so it cannot loop. */
export async function finishInterruptedRestore(
  kv: KeyValueStore,
  caddyFiles: CaddyStorage | undefined,
): Promise<RestoreProgress | undefined> {
  const stored = kv.get(RESTORE_PROGRESS);
  const progress = stored === undefined ? undefined : (JSON.parse(stored) as RestoreProgress);
  await (progress?.committed ? caddyFiles?.keep() : caddyFiles?.rollBack());
  return progress;
}

function refuseUnlessApproved({ checksum }: VerifiedArchive, { approved }: Origin): void {
  if (!approved?.includes(checksum))
    throw new Refusal('conflict', 'The archive changed after it was approved. Ask again.');
}

function installFailed(error: unknown): never {
  throw new Refusal('unavailable', `Caddy's files could not be put back, so nothing was restored: ${messageOf(error)}`);
}

function safetyBackupFailed(error: unknown): never {
  throw new Refusal('unavailable', `The safety backup failed, so nothing was restored: ${messageOf(error)}`);
}
