import pLimit from 'p-limit';
import type { Clock } from '../clock.ts';
import { messageOf, Refusal } from '../errors.ts';
import { fileStamp } from '../text/format.ts';
import { notFound } from '../text/nearest.ts';
import {
  type Archives,
  type BackupKind,
  type CopyNodes,
  type LackingNode,
  lackingNodes,
  type VerifiedArchive,
} from './archive.ts';

export interface BackupRecord {
  name: string;
  kind: BackupKind;
  at: number;
  size: number;
  checksum: string;
  note: string;
  /** Absent if it has the certificates of every remote node. */
  lacks?: LackingNode[];
  /** What the last verification found wrong. */
  problem?: string;
  /** Its size when it last passed one, which differs if someone packed it again. */
  verifiedSize?: number;
}

export interface BackupStore {
  all(): BackupRecord[];
  save(record: BackupRecord): void;
  remove(name: string): void;
}

/** An `orphan` is an archive that someone put in the folder. Nothing is known of it until it is read. */
export interface Backup extends Omit<BackupRecord, 'kind' | 'checksum'> {
  kind: BackupKind | 'orphan';
  checksum?: string;
  missing: boolean;
}

export interface NewBackup extends BackupRecord {
  hosts: number;
  certificates: number;
  /** Caddy's files that are not in it. */
  unreadable: string[];
}

/** How many are kept of each kind that Gatehouse takes unasked, besides the scheduled ones. */
const AUTOMATIC_KEPT = 10;

/** Takes, lists, checks and removes backups. */
export class Backups {
  readonly #oneAtATime = pLimit(1);

  constructor(
    private readonly store: BackupStore,
    private readonly archives: Archives,
    private readonly clock: Clock,
    private readonly copyNodes?: CopyNodes,
  ) {}

  /** Newest first. */
  list(): Backup[] {
    const files = new Map(this.archives.list().map((file) => [file.name, file]));
    const recorded = this.store.all().map((record): Backup => {
      const file = files.get(record.name);
      files.delete(record.name);
      // Without this, files that were cut short would count as good, and push good ones out.
      const resized = file && file.size !== (record.verifiedSize ?? record.size);
      const problem = record.problem ?? (resized ? 'its size changed since it was checked' : undefined);
      return { ...record, problem, missing: !file };
    });
    const orphans = [...files.values()].map(
      ({ name, size, modifiedAt }): Backup => ({
        name,
        size,
        at: modifiedAt,
        kind: 'orphan',
        note: '',
        missing: false,
      }),
    );
    return [...recorded, ...orphans].sort((a, b) => b.at - a.at || (a.name < b.name ? 1 : -1));
  }

  /** By its name, the time in its name, or `latest`. */
  find(typed: string): Backup {
    const all = this.list();
    const names = (backup: Backup): string[] => [
      backup.name,
      backup.name.replace(/\.tar\.gz$/, ''),
      /\d{8}-\d{6}/.exec(backup.name)?.[0] ?? '',
    ];
    const wanted = typed.toLowerCase();
    const found =
      wanted === 'latest'
        ? // Or restoring the latest a second time would take the first restore back.
          all.find((backup) => isGood(backup) && backup.kind !== 'safety')
        : (all.find(({ name }) => name === typed) ??
          all.find((backup) => names(backup).some((name) => name && name.toLowerCase() === wanted)));
    return found ?? notFound('backup', typed, [], 'See /backup list.');
  }

  pathOf(typed: string): string {
    const { name, missing } = this.find(typed);
    if (missing) throw new Refusal('not-found', `The file ${this.archives.pathOf(name)} is missing.`);
    return this.archives.pathOf(name);
  }

  take(kind: BackupKind, note = ''): Promise<NewBackup> {
    return this.#oneAtATime(async () => {
      const at = this.clock.now();
      const name = this.#freeName(at);
      const about = { kind, note, created_at: new Date(at).toISOString() };
      const written = await this.archives.write(name, about, this.copyNodes);
      const [{ size, checksum }, lacks] = [written, lackingNodes(written)];
      const record = { name, kind, at, note, size, checksum, ...(lacks.length > 0 && { lacks }) };
      this.store.save(record);
      return {
        ...record,
        hosts: written.state.host.size,
        certificates: written.certificates,
        unreadable: written.unreadable,
      };
    });
  }

  /** Reads it through, and remembers the result. */
  async verify(typed: string): Promise<VerifiedArchive> {
    const { name } = this.find(typed);
    const note = (result: Pick<BackupRecord, 'problem' | 'verifiedSize'>): void => {
      const record = this.store.all().find((one) => one.name === name);
      if (record) this.store.save({ ...record, ...result });
    };
    const path = this.pathOf(name);
    try {
      const verified = await this.archives.open(path, false, (archive) => archive);
      note({ problem: undefined, verifiedSize: verified.size });
      return verified;
    } catch (error) {
      if (error instanceof Refusal) note({ problem: messageOf(error) });
      throw error;
    }
  }

  async remove(name: string): Promise<void> {
    await this.archives.remove(name);
    this.store.remove(name);
  }

  /**
   * Removes the oldest automatic backups. Never a manual one, an orphan, the newest good one, one in use, or the last that
   * has the certificates of a node which the newest lacks.
   */
  async prune(keepScheduled: number, inUse: readonly string[]): Promise<string[]> {
    const all = this.list();
    const good = all.filter(isGood);
    const lastWith = (good[0]?.lacks ?? []).map(({ node }) =>
      good.find(({ lacks = [] }) => lacks.every((lacking) => lacking.node !== node)),
    );
    const kept = new Set([...inUse, ...[good[0], ...lastWith].map((backup) => backup?.name)]);
    const surplus = Object.entries({
      scheduled: keepScheduled,
      safety: AUTOMATIC_KEPT,
      upgrade: AUTOMATIC_KEPT,
    }).flatMap(([kind, keep]) => {
      const same = all.filter((backup) => backup.kind === kind);
      // A damaged or missing one does not count towards those kept.
      const oldestKept = same.filter(isGood)[keep - 1];
      return oldestKept ? same.slice(same.indexOf(oldestKept) + 1) : [];
    });
    const removed = surplus.map(({ name }) => name).filter((name) => !kept.has(name));
    for (const name of removed) await this.remove(name);
    return removed;
  }

  /** Names are to the second, so a second backup within one takes the next. */
  #freeName(at: number): string {
    const name = `gatehouse-backup-${fileStamp(at)}.tar.gz`;
    return this.list().some((backup) => backup.name === name) ? this.#freeName(at + 1000) : name;
  }
}

export function isGood({ kind, missing, problem }: Backup): boolean {
  return kind !== 'orphan' && !missing && !problem;
}
