import { type Clock, SECOND } from '../clock.ts';
import type { TargetMonitor } from './target-monitor.ts';

/** A machine's targets are all checked when the result of one changes, but no more often than this. */
const SWEEP_GAP = 5 * SECOND;
const PROBE_SPACING = 1;
/** Long enough for the checks that a dial timeout prompts, and too short to meet the next brief loss of packets. */
const DIAL_TIMEOUT_COUNTS = 2.5 * SECOND;

/** Targets on one machine tend to fail and recover together. Finding them all at once makes one message. */
export class MachineSweeps {
  readonly #sweptAt = new Map<string, number>();
  /** When Caddy last gave up on connecting to each machine. */
  readonly #dialTimedOutAt = new Map<string, number>();

  constructor(
    private readonly targetsOn: (machine: string) => readonly TargetMonitor[],
    private readonly clock: Clock,
  ) {}

  /** Checks the targets that share this one's machine and verdict. */
  sweep({ machine, history }: TargetMonitor): void {
    const now = this.clock.now();
    if (!history.down && now - (this.#sweptAt.get(machine) ?? 0) < SWEEP_GAP) return;
    if (!history.down) this.#sweptAt.set(machine, now);
    const alike = this.targetsOn(machine).filter((other) => Boolean(other.history.down) === Boolean(history.down));
    for (const [place, other] of alike.entries()) if (!other.unsettled) other.probeSoon(place * PROBE_SPACING);
  }

  /** Caddy has already waited for this machine for seconds, which shortens the checks of all that run on it. */
  dialTimedOut(target: TargetMonitor, at: number): void {
    if (target.history.down) return;
    this.#dialTimedOutAt.set(target.machine, at);
    this.sweep(target);
  }

  caddyCannotConnect(machine: string): boolean {
    return this.clock.now() - (this.#dialTimedOutAt.get(machine) ?? 0) < DIAL_TIMEOUT_COUNTS;
  }

  /** More verdicts on this machine are likely to change within moments. */
  unsettled(machine: string): boolean {
    const targets = this.targetsOn(machine);
    const sweepEnds = (this.#sweptAt.get(machine) ?? 0) + targets.length * PROBE_SPACING + 50;
    return this.clock.now() < sweepEnds || targets.some((target) => target.unsettled);
  }
}
