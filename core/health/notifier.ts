import type { Alert, Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Clock, MINUTE } from '../clock.ts';
import { distinct, groupBy } from '../collections.ts';
import type { Reply } from '../reply.ts';
import { alertButtons } from './alert-buttons.ts';
import { affectedHosts, type Impact, impactOf } from './impact.ts';
import type { Incident, IncidentStore, Incidents } from './incidents.ts';
import { isUnanswered, machineOf, surveyMachines } from './machines.ts';
import {
  flappingMessage,
  outageMessage,
  overMessage,
  recoveryMessage,
  reminderMessage,
  type ShownIncident,
  type StillDown,
  settledMessage,
} from './messages.ts';
import type { NodeMonitors } from './node-monitors.ts';
import { type TargetRef, targetKey } from './subjects.ts';

/** Machines that went dark further apart share an alert only because a silence held it back. */
const TOGETHER = MINUTE;

/** Posts and rewrites the messages about incidents, and records in each incident what has been told. */
export class IncidentNotifier {
  constructor(
    private readonly alerts: Alerts,
    private readonly incidents: Incidents,
    private readonly store: IncidentStore,
    private readonly monitors: NodeMonitors,
    private readonly source: StateSource,
    private readonly clock: Clock,
  ) {}

  outage(incidents: Incident[]): void {
    const alert = this.#markAnnounced(incidents, 'down');
    this.#blameMachines(incidents);
    this.#post(incidents, this.#outageMessage(alert, incidents), { topic: topicOf(alert) });
  }

  flapping(incidents: Incident[], settles: number): void {
    const alert = this.#markAnnounced(incidents, 'flapping');
    const buttons = alertButtons(this.source.state, alert, incidents, this.#impact(incidents));
    const useful = buttons.filter((button) => button.command !== 'ack');
    this.#post(incidents, flappingMessage(this.#shown(incidents), settles, useful), { topic: topicOf(alert) });
  }

  settled(incidents: Incident[], notice: number | undefined): void {
    this.#post(incidents, settledMessage(this.#shown(incidents), this.#stillDown(incidents)), {
      answers: topicOf(notice),
    });
  }

  remind(alert: number, incidents: Incident[]): void {
    this.incidents.update(incidents, {
      reminders: (incidents[0]?.reminders ?? 0) + 1,
      alertedAt: this.clock.now(),
      silenced: false,
    });
    this.#withdrawBlame(incidents);
    const reply = reminderMessage(this.#outageMessage(alert, incidents), incidents, this.clock.now());
    this.#post(incidents, reply, { answers: topicOf(alert) });
  }

  ended(incidents: Incident[]): void {
    this.incidents.update(incidents, { told: 'all' });
    const alerts = distinct(incidents.flatMap((incident) => incident.alert ?? []));
    const recovered = incidents.filter((incident) => incident.resolution === 'recovered');
    const groups = new Set(recovered.map(({ group }) => group));
    const hosts = new Set(recovered.flatMap((incident) => incident.hosts));
    const stillOpen = this.incidents
      .open()
      .filter(
        (open) =>
          alerts.includes(open.alert ?? 0) || groups.has(open.group) || open.hosts.some((host) => hosts.has(host)),
      );
    if (recovered.length > 0) {
      const reply = recoveryMessage(this.#shown(recovered), stillOpen, this.#stillDown(recovered));
      this.#post(recovered, reply, { answers: topicOf(recovered[0]?.alert) });
    }
    for (const alert of alerts) this.#editAlert(alert);
  }

  /** Stops the reminders, and shows on each alert who has it in hand. */
  acknowledge(targets: readonly TargetRef[], by: string): Incident[] {
    const incidents = this.unacknowledged(targets);
    this.incidents.update(incidents, { acknowledgedBy: by });
    for (const alert of distinct(incidents.flatMap(({ alert, told }) => (told === 'down' && alert) || [])))
      this.#editAlert(alert);
    return incidents;
  }

  unacknowledged(targets: readonly TargetRef[]): Incident[] {
    return targets
      .flatMap((target) => this.monitors.onEachNode(target))
      .flatMap((target) => this.incidents.openFor(target) ?? [])
      .filter((incident) => !incident.acknowledgedBy);
  }

  #editAlert(alert: number): void {
    const all = this.store.ofAlert(alert);
    const open = all.filter((incident) => incident.closedAt === undefined);
    this.#withdrawBlame(open);
    this.alerts.edit(
      topicOf(alert),
      open.length > 0 ? this.#outageMessage(alert, open) : overMessage(this.#shown(all)),
    );
  }

  /** Marks the incidents of machines that are dark, unless an earlier alert has said so. */
  #blameMachines(incidents: Incident[]): void {
    if (!incidents.some(({ cause }) => isUnanswered(cause))) return;
    const surveyFrom = surveyMachines(this.monitors, this.clock);
    const byNode = groupBy(incidents, ({ node }) => node);
    for (const [node, own] of byNode) {
      const { dark, allDark, ipOf } = surveyFrom(node);
      const blamed = this.incidents.open().filter((incident) => incident.blamed && incident.node === node);
      const told = new Set(blamed.map(machineOf));
      const news = own.filter((incident) => dark.has(machineOf(incident)) && !told.has(machineOf(incident)));
      const times = news.map(({ openedAt }) => openedAt);
      const several = distinct(news.map(machineOf).map(ipOf)).length > 1;
      const together = Math.max(...times) - Math.min(...times) < TOGETHER;
      // What other nodes lose too is not down to this one's network.
      this.incidents.update(news, {
        blamed: allDark && several && together && byNode.size === 1 ? 'network' : 'machine',
      });
    }
  }

  /** What still fails once its machine or the network is back has a fault of its own. */
  #withdrawBlame(incidents: Incident[]): void {
    // One that has just passed a check is on its way back with its machine.
    const blamed = incidents.filter(
      (incident) =>
        incident.blamed && !this.monitors.isAway(incident) && !this.monitors.target(incident)?.history.streak,
    );
    const surveyFrom = surveyMachines(this.monitors, this.clock);
    for (const incident of blamed) {
      const { dark, allDark } = surveyFrom(incident.node);
      if (!dark.has(machineOf(incident))) this.incidents.update([incident], { blamed: undefined });
      else if (!allDark) this.incidents.update([incident], { blamed: 'machine' });
    }
  }

  #markAnnounced(incidents: Incident[], told: Incident['told']): number {
    const alert = incidents[0]?.id ?? 0;
    this.incidents.update(incidents, { told, alert, alertedAt: this.clock.now() });
    return alert;
  }

  #outageMessage(alert: number, incidents: Incident[]): Reply {
    const impact = this.#impact(incidents);
    const present = incidents.map((incident) => this.#withPresentCause(incident));
    return outageMessage(this.#shown(present), impact, alertButtons(this.source.state, alert, present, impact));
  }

  /** An incident keeps the cause that it began with, but a machine can come back without its app. */
  #withPresentCause(incident: Incident): Incident {
    const target = this.monitors.target(incident);
    const verdict = target && this.monitors.on(incident.node)?.verdict(target);
    return verdict?.status === 'unhealthy' ? { ...incident, cause: verdict.cause, reason: verdict.reason } : incident;
  }

  /** With several nodes, a target's are named unless it has several and they all say the same. */
  #shown(incidents: Incident[]): ShownIncident[] {
    if (!this.monitors.several) return incidents;
    return [...groupBy(incidents, targetKey).values()].flatMap((same) =>
      same.map((incident) => ({
        ...incident,
        namesNode: same.length < Math.max(2, this.monitors.having(incident.group).length),
      })),
    );
  }

  /** The hosts of these that something else keeps down, such as their login service. */
  #stillDown(recovered: Incident[]): StillDown {
    const hosts = new Set(recovered.flatMap((incident) => incident.hosts));
    const { down, partlyDown } = this.#impact(this.incidents.open());
    return {
      down: down.filter((host) => hosts.has(host)),
      partlyDown: partlyDown.filter(({ domain }) => hosts.has(domain)),
    };
  }

  #impact(incidents: Incident[]): Impact {
    return impactOf(this.monitors, incidents, this.incidents.open());
  }

  #post(incidents: Incident[], reply: Reply, thread: Pick<Alert, 'topic' | 'answers'>): void {
    const hosts = distinct([
      ...incidents.flatMap((incident) => incident.hosts),
      ...affectedHosts(this.#impact(incidents)),
    ]);
    this.alerts.post({ kind: 'health', hosts, reply, ...thread });
  }
}

function topicOf(alert: number | undefined): string {
  return `alert ${alert}`;
}
