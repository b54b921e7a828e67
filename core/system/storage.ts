import type { Alerts } from '../alerts/alerts.ts';
import type { OngoingAlerts } from '../alerts/ongoing.ts';
import { type Clock, SECOND } from '../clock.ts';
import type { PartStatus } from '../status.ts';
import type { WriteProblem } from '../storage.ts';
import { GIB, KIB } from '../text/format.ts';
import { alertOf, EDIT_UNDONE, lostDatabasePart, storagePart } from './messages.ts';

export interface DiskSpace {
  directory: string;
  free: number;
  size: number;
}

export interface StorageCondition {
  state: 'down' | 'warning' | 'ok';
  writeProblem: WriteProblem | undefined;
  /** The one with too little room, else the first. */
  disk: DiskSpace | undefined;
  lacksRoom: boolean;
}

export interface StorageSource {
  readonly writeProblem: WriteProblem | undefined;
  /** How many writes wait in memory. */
  readonly heldWrites: number;
  /** A file of the database that was deleted or replaced while open. */
  lostFile(): string | undefined;
  /** True once after another program's edit of the file was overwritten. */
  takeUndoneEdit(): boolean;
  /** Tries a write now. Returns why it fails, if it does. */
  checkWrite(): WriteProblem | undefined;
}

const FULL_BELOW = 128 * KIB;
const LOW_BELOW = { share: 0.1, bytes: GIB };
/** An alert ends only with this many times the room that raised it, so that a disk at the limit alerts once. */
const RECOVERY_MARGIN = 1.5;
/** Anyone can ask for `/healthz`, and a write check costs a disk sync. */
const WRITE_CHECK_PERIOD = SECOND;
/** A check that fails replays every held write, so checks are spaced out as those pile up. */
const HELD_WRITES_PER_PERIOD = 2000;
const MAX_WRITE_CHECK_PERIOD = 30 * SECOND;

export function storageCondition(
  writeProblem: WriteProblem | undefined,
  disks: readonly DiskSpace[],
  margin = 1,
): StorageCondition {
  const full = disks.find(({ free }) => free < FULL_BELOW * margin);
  const low = disks.find(({ free, size }) => free < Math.min(size * LOW_BELOW.share, LOW_BELOW.bytes) * margin);
  const state = writeProblem || full ? 'down' : low ? 'warning' : 'ok';
  return { state, writeProblem, disk: full ?? low ?? disks[0], lacksRoom: (full ?? low) !== undefined };
}

/** Watches the disks that Gatehouse and Caddy write to. */
export class StorageMonitor {
  #checkedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly database: StorageSource,
    readonly disks: () => DiskSpace[],
    private readonly ongoing: OngoingAlerts,
    private readonly alerts: Pick<Alerts, 'post'>,
    private readonly clock: Clock,
  ) {}

  status(): PartStatus[] {
    this.#checkWriteIfDue();
    const lost = this.database.lostFile();
    return [storagePart(storageCondition(this.#problem, this.disks())), ...(lost ? [lostDatabasePart(lost)] : [])];
  }

  /** Raises and ends the alerts. While all is well it writes nothing. */
  review(): void {
    if (this.#problem) this.#checkWriteIfDue();
    const disks = this.disks();
    const condition = storageCondition(this.#problem, disks);
    const withMargin = storageCondition(this.#problem, disks, RECOVERY_MARGIN);
    // Damage has an alert of its own, because it needs other steps than the full disk or lock that may come before it.
    const damaged = this.#problem?.kind === 'damaged';
    if (!damaged) this.ongoing.clear('database damaged', 'The database is whole again');
    if (damaged) this.ongoing.raise('database damaged', alertOf(storagePart(condition)));
    else if (condition.state === 'down') this.ongoing.raise('storage full', alertOf(storagePart(condition)));
    else if (withMargin.state !== 'down') this.ongoing.clear('storage full', 'Storage can be written again');
    if (condition.state === 'warning') this.ongoing.raise('storage low', alertOf(storagePart(condition)));
    else if (withMargin.state === 'ok') this.ongoing.clear('storage low');

    const lost = this.database.lostFile();
    if (lost) this.ongoing.raise('database file', alertOf(lostDatabasePart(lost)));
    else this.ongoing.clear('database file', 'The database is in its file again');
    if (this.database.takeUndoneEdit()) this.alerts.post(EDIT_UNDONE);
  }

  get #problem(): WriteProblem | undefined {
    return this.database.writeProblem;
  }

  #checkWriteIfDue(): void {
    const period = WRITE_CHECK_PERIOD * Math.max(1, this.database.heldWrites / HELD_WRITES_PER_PERIOD);
    if (Math.abs(this.clock.now() - this.#checkedAt) < Math.min(period, MAX_WRITE_CHECK_PERIOD)) return;
    this.#checkedAt = this.clock.now();
    this.database.checkWrite();
  }
}
