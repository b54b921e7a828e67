import type { StateSource } from '../changes/changes.ts';
import { type Cancel, type Clock, DAY, HOUR, MINUTE, SECOND } from '../clock.ts';
import { distinct, groupBy } from '../collections.ts';
import type { Log } from '../log.ts';
import type { Transaction } from '../storage.ts';
import { milliseconds } from '../text/values.ts';
import type { Incident, IncidentStore, Incidents } from './incidents.ts';
import { isUnanswered, machineOf, surveyMachines } from './machines.ts';
import type { NodeMonitors } from './node-monitors.ts';
import type { IncidentNotifier } from './notifier.ts';
import type { Silences } from './silences.ts';
import { nodeTargetKey, type TargetFilter, targetKey } from './subjects.ts';
import type { TargetMonitor } from './target-monitor.ts';
import { watchedGroups } from './watched.ts';

/** Failures within `min` share one alert. The wait is longer while their machine is still being checked. */
const BATCH_WINDOW = { min: 100, max: 1.5 * SECOND, maxAfterTimeouts: 12 * SECOND };
/** A chat takes about one message a second, so machines that go dark faster share a message instead of queueing. */
const DARK_ALERT_GAP = SECOND;
const FLAPPING = { outages: 3, within: 10 * MINUTE, settles: 5 * MINUTE };
/** The wait before each reminder. The last one repeats. */
const REMINDERS = [HOUR, 4 * HOUR, 12 * HOUR, DAY];

/** Decides what to say about incidents, and when: together, once, and not while they are muted. */
export class AlertScheduler {
  readonly #batchingSince = new Map<string, number>();
  #awaitsMachines = false;
  #darkAlertAt = 0;
  #cancel: Cancel | undefined;
  #dueAt = Number.POSITIVE_INFINITY;
  #stopped = false;

  constructor(
    private readonly incidents: Incidents,
    private readonly store: IncidentStore,
    private readonly notifier: IncidentNotifier,
    private readonly monitors: NodeMonitors,
    private readonly silences: Silences,
    private readonly source: StateSource,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  start(): void {
    this.incidents.onChange(() => this.#reviewIn(0));
    this.#reviewIn(0);
  }

  stop(): void {
    this.#stopped = true;
    this.#cancel?.();
  }

  #reviewIn(delay: number): void {
    if (this.#stopped || this.clock.now() + delay >= this.#dueAt) return;
    this.#cancel?.();
    this.#dueAt = this.clock.now() + delay;
    this.#cancel = this.clock.after(delay, () => {
      this.#dueAt = Number.POSITIVE_INFINITY;
      try {
        this.transaction(() => this.#review());
      } catch (error) {
        this.log.error({ err: error }, 'An alert could not be stored, and will be tried again');
        this.incidents.reload();
      }
      if (this.#batchingSince.size > 0 || this.#awaitsMachines) this.#reviewIn(BATCH_WINDOW.min / 2);
      else if (this.incidents.unfinished().length > 0) this.#reviewIn(SECOND);
    });
  }

  #review(): void {
    const muted = this.silences.mutedNow();
    const histories = [...groupBy(this.incidents.unfinished(), nodeTargetKey).values()];
    const isFlapping = (history: Incident[]): boolean => history.some((incident) => incident.told === 'flapping');
    const steady = histories.filter((history) => !isFlapping(history)).flat();
    const [open, closed] = [steady.filter(isOpen), steady.filter((incident) => !isOpen(incident))];

    // What ended before anyone was told, within its grace or under a silence, is never announced.
    this.incidents.update(
      closed.filter(({ told }) => told === 'nothing'),
      { told: 'all' },
    );
    const ended = closed.filter(({ told }) => told === 'down');
    // While a node cannot be reached, its own alert says all that is known.
    const current = open.filter((incident) => !this.monitors.isAway(incident));
    const untold = current.filter((incident) => incident.told === 'nothing' && !muted(incident));
    // Those that failed together leave their grace moments apart, and still share the message.
    const { dark, others } = this.#byMachine(
      untold.filter((incident) => this.#graceLeft(incident) <= BATCH_WINDOW.max),
    );
    const announce = this.#batchIsReady(
      'outages',
      others.filter((incident) => this.#graceLeft(incident) <= 0),
    );
    // An alert that is ready goes after the recovery of the same target, so the newest message is the true one.
    this.#announceEnds(ended, current, announce || dark.length > 0);
    if (dark.length > 0) {
      this.#announce(dark, machineOf);
      this.#darkAlertAt = this.clock.now();
    }
    if (announce) this.#announce(others, targetKey);

    this.#endFlapping(histories.filter(isFlapping), muted);
    this.#remind(
      current.filter((incident) => incident.told === 'down'),
      muted,
    );
  }

  #graceLeft({ group, openedAt }: Incident): number {
    return openedAt + milliseconds(watchedGroups(this.source.state).get(group)?.grace ?? '0') - this.clock.now();
  }

  /**
   * Sets apart the incidents of machines that are dark, which need no batching. Those of a machine that may be dark are in
   * neither list until its other targets have been checked, nor are those that other nodes may be about to share.
   */
  #byMachine(incidents: Incident[]): { dark: Incident[]; others: Incident[] } {
    this.#awaitsMachines = false;
    if (!this.monitors.several && !incidents.some(({ cause }) => isUnanswered(cause)))
      return { dark: [], others: incidents };
    const surveyFrom = surveyMachines(this.monitors, this.clock);
    const [dark, others]: [Incident[][], Incident[][]] = [[], []];
    const awaited = new Set<readonly TargetMonitor[]>();
    let anotherMayBeDark = false;
    for (const [machine, same] of groupBy(incidents, machineOf)) {
      const waited = -Math.min(...same.map((incident) => this.#graceLeft(incident)));
      const due = waited >= 0 ? same : [];
      const surveys = distinct(due.filter(({ cause }) => isUnanswered(cause)).map(({ node }) => surveyFrom(node)));
      const elsewhere = due.flatMap((incident) => this.monitors.undecidedOn(incident));
      const missing = [...surveys.map((survey) => survey.awaited(machine)), elsewhere].filter(
        ({ length }) => length > 0,
      );
      const isDark = surveys.some((survey) => survey.dark.has(machine) && !survey.unchecked.has(machine));
      if (missing.length > 0 && waited < BATCH_WINDOW.maxAfterTimeouts) {
        for (const targets of missing) awaited.add(targets);
        anotherMayBeDark ||= isDark && elsewhere.length > 0;
      } else (isDark ? dark : others).push(same);
    }
    for (const [place, target] of [...awaited].flat().entries()) if (!target.unsettled) target.probeSoon(place);
    const tooSoon = dark.length > 0 && (anotherMayBeDark || this.clock.now() - this.#darkAlertAt < DARK_ALERT_GAP);
    this.#awaitsMachines = awaited.size > 0 || tooSoon;
    return { dark: tooSoon ? [] : dark.flat(), others: others.flat() };
  }

  /** Whether a batch has waited long enough for the rest of what happened at the same moment. */
  #batchIsReady(name: string, batch: readonly Incident[], now = false): boolean {
    const since = this.#batchingSince.get(name) ?? this.clock.now();
    this.#batchingSince.delete(name);
    if (batch.length === 0) return false;
    const waited = this.clock.now() - since;
    // When a machine stops or starts answering, its other targets take up to a full timeout longer to confirm.
    const slow = batch.some(({ cause }) => cause.kind === 'timeout' || isUnanswered(cause));
    const machines = distinct(batch.map(machineOf));
    if (now || waited >= (slow ? BATCH_WINDOW.maxAfterTimeouts : BATCH_WINDOW.max)) return true;
    if (waited >= BATCH_WINDOW.min && !this.monitors.unsettled(machines)) return true;
    this.#batchingSince.set(name, since);
    return false;
  }

  /** When this machine's network is back, all that it cut off are checked now, so that they share the message. */
  #announceEnds(ended: Incident[], open: Incident[], now: boolean): void {
    const byNetwork = ({ blamed }: Incident): boolean => blamed === 'network';
    const cutOff = ended.some(byNetwork) ? open.filter(byNetwork) : [];
    if (!this.#batchingSince.has('recoveries'))
      for (const incident of cutOff) this.monitors.target(incident)?.probeSoon();
    if (this.#batchIsReady('recoveries', [...ended, ...cutOff], now)) this.notifier.ended(ended);
  }

  /** Incidents with the same key stay in one message, and count as flapping only if all of them do. */
  #announce(due: Incident[], keyOf: (incident: Incident) => string): void {
    const since = this.clock.now() - FLAPPING.within;
    const byFlapping = groupBy(groupBy(due, keyOf).values(), (same) =>
      same.every((incident) => this.store.countAlertedSince(incident, since) + 1 >= FLAPPING.outages),
    );
    const [steady, flapping] = [byFlapping.get(false)?.flat(), byFlapping.get(true)?.flat()];
    if (steady) this.notifier.outage(steady);
    if (flapping) this.notifier.flapping(flapping, FLAPPING.settles);
  }

  /** Announces the state of each flapping target that has become stable. */
  #endFlapping(histories: Incident[][], muted: TargetFilter): void {
    const isStable = (incident: Incident): boolean =>
      this.clock.now() - (incident.closedAt ?? incident.openedAt) >= FLAPPING.settles;
    // The first holds the notice and the last the present state. Those between would pile up for as long as it flaps.
    this.incidents.update(
      histories.flatMap((history) => history.slice(1, -1)),
      { told: 'all' },
    );
    const known = histories.filter((history) => !history.some((one) => isOpen(one) && this.monitors.isAway(one)));
    // A target settles on all of its nodes at once.
    const unsettled = new Set(
      known
        .flat()
        .filter((incident) => !isStable(incident) || muted(incident))
        .map(targetKey),
    );
    const settled = known.filter((history) => !history.some((incident) => unsettled.has(targetKey(incident))));
    const notice = settled[0]?.[0]?.alert;
    const latest = settled.flatMap((history) => history.slice(-1));
    const [down, up] = [latest.filter(isOpen), latest.filter(({ resolution }) => resolution === 'recovered')];
    this.incidents.update(
      settled.flat().filter((incident) => !isOpen(incident)),
      { told: 'all' },
    );
    if (down.length > 0) this.notifier.outage(down);
    if (up.length > 0) this.notifier.settled(up, notice);
  }

  /** A reminder is due when its wait is over, or when a silence ends with the target still down. */
  #remind(announced: Incident[], muted: TargetFilter): void {
    this.incidents.update(
      announced.filter((incident) => !incident.silenced && muted(incident)),
      { silenced: true },
    );
    const isDue = ({ silenced, acknowledgedBy, alertedAt = 0, reminders }: Incident): boolean =>
      !acknowledgedBy && (silenced === true || this.clock.now() - alertedAt >= (REMINDERS[reminders] ?? DAY));
    const due = announced.filter((incident) => isDue(incident) && !muted(incident));
    if (!this.#batchIsReady('reminders', due)) return;
    for (const [alert = 0, incidents] of groupBy(due, (incident) => incident.alert))
      this.notifier.remind(alert, incidents);
  }
}

function isOpen(incident: Incident): boolean {
  return incident.closedAt === undefined;
}
