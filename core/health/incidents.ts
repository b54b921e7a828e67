import type { Clock } from '../clock.ts';
import { distinct, groupBy } from '../collections.ts';
import { enabledTargets } from '../model/group.ts';
import type { State } from '../model/state.ts';
import type { Cause } from '../nodes/probe.ts';
import { type TargetRef, targetKey } from './subjects.ts';
import type { Verdict } from './verdict.ts';
import { hostsRelyingOn, watchedGroups } from './watched.ts';

export interface Incident extends TargetRef {
  id: number;
  hosts: readonly string[];
  cause: Cause;
  /** Which of the two saw the failure. */
  witness: 'probe' | 'caddy';
  reason: string;
  openedAt: number;
  closedAt?: number;
  /** `removed` when the target was taken out of service or is no longer checked. */
  resolution?: 'recovered' | 'removed';
  /** What has been announced. Storing it with the outbox entry is what makes each message go out once. */
  told: 'nothing' | 'down' | 'flapping' | 'all';
  /** The number of the message that announced it, shared by all that failed together. */
  alert?: number;
  alertedAt?: number;
  reminders: number;
  /** Its alert said that its whole machine was not answering, or that this machine's own network was the likely cause. */
  blamed?: 'machine' | 'network';
  /** It was muted after it had been announced. */
  silenced?: boolean;
  acknowledgedBy?: string;
}

export interface IncidentStore {
  add(incident: Omit<Incident, 'id'>): Incident;
  save(incident: Incident): void;
  /** Those that are not `told: 'all'`, oldest first. */
  unfinished(): Incident[];
  ofAlert(alert: number): Incident[];
  /** Those open at any time since then, newest first. */
  since(time: number): Incident[];
  /** How many incidents of this target opened since then and were announced. */
  countAlertedSince(target: TargetRef, time: number): number;
}

/** The incidents that are still open, or whose end is still to be announced. */
export class Incidents {
  readonly #unfinished = new Map<number, Incident>();
  readonly #open = new Map<string, Incident>();
  readonly #listeners: (() => void)[] = [];

  constructor(
    private readonly store: IncidentStore,
    private readonly clock: Clock,
  ) {
    this.reload();
  }

  /** Forgets what is in memory, as after a transaction that was rolled back. */
  reload(): void {
    this.#unfinished.clear();
    this.#open.clear();
    for (const incident of this.store.unfinished()) this.#track(incident);
  }

  /** Calls the listener when an incident opens or closes. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  unfinished(): Incident[] {
    return [...this.#unfinished.values()];
  }

  open(): Incident[] {
    return [...this.#open.values()];
  }

  openFor(target: TargetRef): Incident | undefined {
    return this.#open.get(targetKey(target));
  }

  start(
    { group, address }: TargetRef,
    { cause, witness, reason }: Verdict & { status: 'unhealthy' },
    hosts: readonly string[],
  ): void {
    const openedAt = this.clock.now();
    this.#track(
      this.store.add({ group, address, hosts, cause, witness, reason, openedAt, told: 'nothing', reminders: 0 }),
    );
    for (const listener of this.#listeners) listener();
  }

  close(incident: Incident, resolution: Incident['resolution']): void {
    this.update([incident], { closedAt: this.clock.now(), resolution });
    for (const listener of this.#listeners) listener();
  }

  update(incidents: readonly Incident[], fields: Partial<Incident>): void {
    for (const incident of incidents) {
      this.store.save({ ...incident, ...fields });
      this.#track(Object.assign(incident, fields));
    }
  }

  #track(incident: Incident): void {
    if (incident.told === 'all') this.#unfinished.delete(incident.id);
    else this.#unfinished.set(incident.id, incident);
    if (incident.closedAt === undefined) this.#open.set(targetKey(incident), incident);
    else if (this.openFor(incident) === incident) this.#open.delete(targetKey(incident));
  }
}

export interface Impact {
  /** Hosts with no working target left, or whose login service fails. */
  down: string[];
  /** Hosts that still have some, with how many are lost: `1 of 3 targets`. */
  degraded: { domain: string; share: string }[];
}

/** What the visitors of the groups of `targets` notice, given every target that is unhealthy now. */
export function impactOf(state: State, targets: readonly TargetRef[], unhealthy: readonly TargetRef[]): Impact {
  const failing = groupBy(unhealthy, (target) => target.group);
  const impact: Impact = { down: [], degraded: [] };
  for (const name of distinct(targets.map((target) => target.group))) {
    const group = watchedGroups(state).get(name);
    const [lost, total] = [failing.get(name)?.length ?? 0, group ? enabledTargets(group).length : 0];
    for (const { domain } of lost > 0 ? hostsRelyingOn(state, name) : []) {
      if (lost >= total) impact.down.push(domain);
      else impact.degraded.push({ domain, share: `${lost} of ${total} targets` });
    }
  }
  const down = new Set(impact.down);
  return { down: [...down].sort(), degraded: impact.degraded.filter(({ domain }) => !down.has(domain)) };
}

export function affectedHosts({ down, degraded }: Impact): string[] {
  return [...down, ...degraded.map(({ domain }) => domain)];
}
