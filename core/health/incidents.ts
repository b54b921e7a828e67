import type { Clock } from '../clock.ts';
import type { Cause } from '../nodes/probe.ts';
import { type NodeTarget, nodeTargetKey } from './subjects.ts';
import type { Verdict } from './verdict.ts';

/** An outage of a target, as one node sees it. */
export interface Incident extends NodeTarget {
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
  countAlertedSince(target: NodeTarget, time: number): number;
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

  openFor(target: NodeTarget): Incident | undefined {
    return this.#open.get(nodeTargetKey(target));
  }

  start(
    { node, group, address }: NodeTarget,
    { cause, witness, reason }: Verdict & { status: 'unhealthy' },
    hosts: readonly string[],
  ): void {
    const openedAt = this.clock.now();
    this.#track(
      this.store.add({ node, group, address, hosts, cause, witness, reason, openedAt, told: 'nothing', reminders: 0 }),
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
    if (incident.closedAt === undefined) this.#open.set(nodeTargetKey(incident), incident);
    else if (this.openFor(incident) === incident) this.#open.delete(nodeTargetKey(incident));
  }
}
