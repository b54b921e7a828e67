import type { StateSource } from '../changes/changes.ts';
import type { Cancel } from '../clock.ts';
import type { Host } from '../model/host-schema.ts';
import { isOn, stateOn } from '../model/placement.ts';
import type { Incident, Incidents } from './incidents.ts';
import type { HealthMonitor } from './monitor.ts';
import type { NodeTarget, TargetRef } from './subjects.ts';
import type { TargetMonitor } from './target-monitor.ts';
import { watchedGroups } from './watched.ts';

/** The monitor of each node, and what they show together. */
export class NodeMonitors {
  readonly #monitors = new Map<string, HealthMonitor>();

  constructor(
    private readonly incidents: Pick<Incidents, 'open' | 'openFor' | 'close'>,
    private readonly source: Pick<StateSource, 'state'>,
  ) {}

  /** Only then is it worth naming a node. */
  get several(): boolean {
    return this.#monitors.size > 1;
  }

  add(monitor: HealthMonitor): Cancel {
    this.#monitors.set(monitor.node.name, monitor);
    // What one node sees, the others are about to. Finding out now makes one message.
    monitor.onSuspicion((target) => {
      for (const other of this.#elsewhere(target))
        if (Boolean(other.history.down) === Boolean(target.history.down) && !other.unsettled) other.probeSoon();
    });
    return () => void this.#monitors.delete(monitor.node.name);
  }

  all(): HealthMonitor[] {
    return [...this.#monitors.values()];
  }

  on(node: string): HealthMonitor | undefined {
    return this.#monitors.get(node);
  }

  serving(host: Host): HealthMonitor[] {
    return this.all().filter(({ node }) => isOn(host, node.name));
  }

  /** Those of the nodes that have a group. */
  having(group: string): HealthMonitor[] {
    return this.all().filter(({ node }) => watchedGroups(stateOn(this.source.state, node.name)).has(group));
  }

  target(target: NodeTarget): TargetMonitor | undefined {
    return this.on(target.node)?.target(target);
  }

  /** The target once for each node that has its group. */
  onEachNode({ group, address }: TargetRef): NodeTarget[] {
    return this.having(group).map(({ node }) => ({ node: node.name, group, address }));
  }

  /** Nothing new is known of a target while its node cannot be reached. */
  isAway({ node }: NodeTarget): boolean {
    return this.on(node)?.away ?? true;
  }

  /** More verdicts on these machines are likely to change within moments. */
  unsettled(machines: readonly string[]): boolean {
    return this.all().some(({ sweeps }) => machines.some((machine) => sweeps.unsettled(machine)));
  }

  /** The same target on the other nodes that have yet to show whether they share this incident. */
  undecidedOn(incident: Incident): TargetMonitor[] {
    return this.#elsewhere(incident).filter((other) => {
      if (!other.probing || other.awaitsCaddy || this.incidents.openFor(other)) return false;
      return other.unsettled || (other.history.last?.at ?? 0) < incident.openedAt;
    });
  }

  closeIncidentsOfRemovedNodes(): void {
    for (const incident of this.incidents.open())
      if (!this.#monitors.has(incident.node)) this.incidents.close(incident, 'removed');
  }

  #elsewhere(target: NodeTarget): TargetMonitor[] {
    return this.all().flatMap((monitor) => (monitor.node.name !== target.node && monitor.target(target)) || []);
  }
}
