import { groupByEach } from '../collections.ts';
import { enabledTargets } from '../model/group.ts';
import { inService } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import type { UptimeHistory } from '../uptime/history.ts';
import { nodeTargetKey } from './subjects.ts';
import type { Verdict } from './verdict.ts';
import { isLoginService, watchedGroups, watchedGroupsOf } from './watched.ts';

type Status = Verdict['status'];

interface ObservedGroup {
  name: string;
  targets: string[];
  status: Status;
}

/**
 * Passes on what is observed of each target, and records from it whether each host's visitors are served. A host's
 * history is kept under its domain, which no target's key can equal, and so outlives its targets.
 */
export class HostUptime {
  readonly #targetStatus = new Map<string, Status>();
  #groupOfTarget = new Map<string, ObservedGroup>();
  #hostsOfGroup = new Map<ObservedGroup, string[]>();
  #groupsOfHost = new Map<string, ObservedGroup[]>();

  constructor(private readonly history: Pick<UptimeHistory, 'observe'>) {}

  /**
   * Takes the part of the state that each node serves. A host needs its groups on all of its nodes, since any of them may
   * get a visitor. Time in maintenance or disabled is no outage, so it is left unknown.
   */
  follow(nodes: readonly { node: { name: string }; state: State }[]): void {
    const earlier = this.#groupsOfHost;
    this.#groupOfTarget = new Map();
    this.#groupsOfHost = new Map();
    for (const { node, state } of nodes) this.#addNode(node.name, state);
    this.#hostsOfGroup = groupByEach(this.#groupsOfHost.keys(), (domain) => this.#groupsOfHost.get(domain) ?? []);
    for (const domain of new Set([...earlier.keys(), ...this.#groupsOfHost.keys()])) this.#observeHost(domain);
  }

  observe(target: string, status: Status, latency?: number): void {
    this.history.observe(target, status, latency);
    const changed = status !== (this.#targetStatus.get(target) ?? 'unknown');
    if (status === 'unknown') this.#targetStatus.delete(target);
    else this.#targetStatus.set(target, status);
    const group = this.#groupOfTarget.get(target);
    if (!group) return;
    const before = group.status;
    if (changed) group.status = this.#statusOfGroup(group.targets);
    // The answers of a target that is out of rotation say nothing of how long visitors wait.
    const felt = status === group.status && !isLoginService({ group: group.name }) ? latency : undefined;
    if (group.status === before && felt === undefined) return;
    for (const domain of this.#hostsOfGroup.get(group) ?? []) this.#observeHost(domain, felt);
  }

  #addNode(node: string, state: State): void {
    const groups = new Map<string, ObservedGroup>();
    for (const [name, watched] of watchedGroups(state)) {
      const targets = enabledTargets(watched).map(({ address }) => nodeTargetKey({ node, group: name, address }));
      const group = { name, targets, status: this.#statusOfGroup(targets) };
      groups.set(name, group);
      for (const target of targets) this.#groupOfTarget.set(target, group);
    }
    for (const host of [...state.host.values()].filter(inService)) {
      const needed = watchedGroupsOf(host).flatMap((name) => groups.get(name) ?? []);
      this.#groupsOfHost.set(host.domain, this.#groupsOfHost.get(host.domain)?.concat(needed) ?? needed);
    }
  }

  /** One healthy target is enough, since the others are then out of rotation. With none enabled, visitors get a 503. */
  #statusOfGroup(targets: readonly string[]): Status {
    const statuses = targets.map((target) => this.#targetStatus.get(target));
    if (statuses.includes('healthy')) return 'healthy';
    return statuses.includes(undefined) ? 'unknown' : 'unhealthy';
  }

  #observeHost(domain: string, latency?: number): void {
    const statuses = this.#groupsOfHost.get(domain)?.map(({ status }) => status) ?? [];
    const known = statuses.length > 0 && !statuses.includes('unknown');
    this.history.observe(domain, statuses.includes('unhealthy') ? 'unhealthy' : known ? 'healthy' : 'unknown', latency);
  }
}
