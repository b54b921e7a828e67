import { isDeepStrictEqual } from 'node:util';
import type { Changes } from '../changes/changes.ts';
import { backoff, type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { distinct } from '../collections.ts';
import type { Jobs } from '../jobs.ts';
import type { Log } from '../log.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { ALL_IN_ROTATION, type OutOfRotation } from '../nodes/rotation.ts';
import { caddyRunsCheck } from './check.ts';
import type { Incidents } from './incidents.ts';
import type { HealthMonitor } from './monitor.ts';
import { type NodeTarget, targetKey } from './subjects.ts';

/** Failures within this time share one load. */
const BATCH_WINDOW = 50;
/** The pause after a load doubles with each recent one, because every load resets a few requests. */
const LOAD_GAP = { first: SECOND, longest: 30 * SECOND, recent: 2 * MINUTE };
/** A target that fails again soon after its return must then stay well for a time, which doubles with each relapse. */
const RELAPSE = { within: 10 * MINUTE, firstWait: 30 * SECOND, longestWait: 10 * MINUTE };
/** Only requests can clear a target that only Caddy saw fail, so it is tried again this long after its last failure. */
const RETRY_AFTER = 30 * SECOND;

/** A target that is out of rotation, or lately was. */
interface Exclusion extends NodeTarget {
  relapses: number;
  /** Absent while it fails. */
  recoveredAt?: number;
  /** Absent while it is out. */
  returnedAt?: number;
}

/** Keeps one node's requests away from the targets that have an open incident, while their group has another. */
export class Steering {
  #exclusions = new Map<string, Exclusion>();
  #given = ALL_IN_ROTATION;
  #loadTimes: number[] = [];
  #loading = false;
  #stopped = false;
  #cancelBatch: Cancel | undefined;

  constructor(
    private readonly incidents: Pick<Incidents, 'open' | 'openFor' | 'onChange'>,
    private readonly monitor: Pick<HealthMonitor, 'target'>,
    private readonly node: Pick<CaddyNode, 'name' | 'setOutOfRotation'>,
    private readonly changes: Pick<Changes, 'state' | 'onChange' | 'reconcile'>,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    // The first reconcile must already know, or each restart would send visitors to a target that is still down.
    this.#give(this.#decide());
  }

  start(jobs: Jobs): void {
    const reviewSoon = (): void => {
      this.#cancelBatch ??= this.clock.after(BATCH_WINDOW, () => {
        this.#cancelBatch = undefined;
        this.#review();
      });
    };
    this.incidents.onChange(reviewSoon);
    this.changes.onChange(reviewSoon);
    // Time alone ends a pause between loads, or a target's wait.
    void jobs.every(SECOND, 'steer traffic', () => {
      if (!this.#cancelBatch) this.#review();
    });
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelBatch?.();
  }

  #review(): void {
    if (this.#stopped) return;
    const wanted = this.#decide();
    this.#keepIncidentsOpen();
    if (!isDeepStrictEqual(wanted, this.#given) && this.#mayLoad()) void this.#load(wanted);
  }

  /** Caddy logs no errors for a target that gets no requests, which must not pass for its recovery. */
  #keepIncidentsOpen(): void {
    for (const target of this.#exclusions.values())
      if (isInForce(target) && this.incidents.openFor(target)?.witness === 'caddy')
        this.monitor.target(target)?.prolongCaddyFailures();
  }

  #mayLoad(): boolean {
    const now = this.clock.now();
    this.#loadTimes = this.#loadTimes.filter((at) => at <= now && now - at < LOAD_GAP.recent);
    const gap = backoff(this.#loadTimes.length, LOAD_GAP.first, LOAD_GAP.longest);
    return !this.#loading && this.#loadTimes.every((at) => now - at >= gap);
  }

  async #load(wanted: OutOfRotation): Promise<void> {
    this.#loading = true;
    this.#give(wanted);
    await this.changes
      .reconcile()
      .catch((err: unknown) =>
        this.log.error({ err }, 'Traffic could not be steered, and the next reconcile will try'),
      );
    this.#loadTimes.push(this.clock.now());
    this.#loading = false;
  }

  #give(wanted: OutOfRotation): void {
    this.#given = wanted;
    this.node.setOutOfRotation(wanted);
  }

  /** Brings the exclusions up to date, and returns those in force. */
  #decide(): OutOfRotation {
    const open = this.incidents.open().filter(({ node }) => node === this.node.name);
    const concerned = distinct([...open, ...this.#exclusions.values()].map(({ group }) => group));
    const exclusions = concerned.flatMap((name) => {
      const group = this.changes.state.group.get(name);
      // Where Caddy runs the check it steers by itself, with no reload and no need of the bot.
      return group && !caddyRunsCheck(group) ? this.#exclusionsOf(group) : [];
    });
    this.#exclusions = new Map(exclusions.map((exclusion) => [targetKey(exclusion), exclusion]));
    const wanted = new Map<string, Set<string>>();
    for (const { group, address } of exclusions.filter(isInForce))
      wanted.set(group, (wanted.get(group) ?? new Set<string>()).add(address));
    return wanted;
  }

  #isFailing(target: NodeTarget): boolean {
    const incident = this.incidents.openFor(target);
    if (incident?.witness !== 'caddy') return incident !== undefined;
    return this.clock.now() - (this.monitor.target(target)?.lastCaddyFailureAt ?? 0) < RETRY_AFTER;
  }

  #exclusionsOf(group: Group): Exclusion[] {
    const now = this.clock.now();
    const targets = enabledTargets(group).map(({ address }) => {
      const target = { node: this.node.name, group: group.name, address };
      const unhealthy = this.#isFailing(target);
      return { target, unhealthy, earlier: this.#exclusions.get(targetKey(target)) };
    });
    const anyWell = targets.some(({ unhealthy }) => !unhealthy);
    // One that is only waiting to return is better than none.
    const anyServing = targets.some(({ unhealthy, earlier }) => !unhealthy && !(earlier && isInForce(earlier)));
    return targets.flatMap(({ target, unhealthy, earlier }): Exclusion | [] => {
      if (!earlier) return unhealthy && anyWell ? { ...target, relapses: 0 } : [];
      return unhealthy ? whileUnhealthy(earlier, anyWell, now) : whileWell(earlier, anyServing, now);
    });
  }
}

function whileUnhealthy(earlier: Exclusion, canSpare: boolean, now: number): Exclusion {
  const relapsed = earlier.recoveredAt !== undefined && !isInForce(earlier);
  const relapses = earlier.relapses + (relapsed ? 1 : 0);
  return { ...earlier, relapses, recoveredAt: undefined, returnedAt: canSpare ? undefined : now };
}

/** Gives nothing once the target has served long enough to be forgiven. */
function whileWell(earlier: Exclusion, canSpare: boolean, now: number): Exclusion | [] {
  const { relapses, recoveredAt = now, returnedAt } = earlier;
  if (returnedAt !== undefined) return now - returnedAt < RELAPSE.within ? { ...earlier, recoveredAt } : [];
  const wait = relapses > 0 && canSpare ? backoff(relapses, RELAPSE.firstWait, RELAPSE.longestWait) : 0;
  return { ...earlier, recoveredAt, returnedAt: now < recoveredAt + wait ? undefined : now };
}

function isInForce({ returnedAt }: Exclusion): boolean {
  return returnedAt === undefined;
}
