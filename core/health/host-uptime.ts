import { changedKeys } from '../collections.ts';
import { enabledTargets } from '../model/group.ts';
import { inService } from '../model/host-lookup.ts';
import { EMPTY_STATE, type State } from '../model/state.ts';
import { forEachInSlices } from '../slices.ts';
import type { UptimeHistory } from '../uptime/history.ts';
import { nodeTargetKey } from './subjects.ts';
import type { Verdict } from './verdict.ts';
import { hostsRelyingOn, isLoginService, touchedGroups, watchedGroups, watchedGroupsOf } from './watched.ts';

type Status = Verdict['status'];

interface ObservedNode {
  name: string;
  state: State;
  groups: Map<string, ObservedGroup>;
}

interface ObservedGroup {
  node: ObservedNode;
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
  readonly #groupOfTarget = new Map<string, ObservedGroup>();
  readonly #nodes = new Map<string, ObservedNode>();

  constructor(private readonly history: Pick<UptimeHistory, 'observe'>) {}

  /**
   * Takes the part of the state that each node serves. A host needs its groups on all of its nodes, since any of them may
   * get a visitor. Time in maintenance or disabled is no outage, so it is left unknown.
   */
  follow(nodes: readonly { node: { name: string }; state: State }[]): void {
    const states = new Map(nodes.map(({ node, state }) => [node.name, state]));
    for (const name of states.keys())
      if (!this.#nodes.has(name)) this.#nodes.set(name, { name, state: EMPTY_STATE, groups: new Map() });
    const changes = [...this.#nodes.values()].map((node) => ({ node, before: node.state }));
    // All nodes go first, or a host that moves between two would seem to be on neither.
    for (const { node } of changes) {
      node.state = states.get(node.name) ?? EMPTY_STATE;
      if (!states.has(node.name)) this.#nodes.delete(node.name);
    }
    for (const { node, before } of changes) {
      void forEachInSlices(touchedGroups(before, node.state), (name) => this.#followGroup(node, name));
      void forEachInSlices(changedKeys(before.host, node.state.host), (domain) => this.#observeHost(domain));
    }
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
    for (const { domain } of hostsRelyingOn(group.node.state, group.name)) this.#observeHost(domain, felt);
  }

  #followGroup(node: ObservedNode, name: string): void {
    const earlier = node.groups.get(name);
    for (const target of earlier?.targets ?? [])
      if (this.#groupOfTarget.get(target) === earlier) this.#groupOfTarget.delete(target);
    node.groups.delete(name);
    const watched = watchedGroups(node.state).get(name);
    if (!watched) return;
    const targets = enabledTargets(watched).map(({ address }) =>
      nodeTargetKey({ node: node.name, group: name, address }),
    );
    const group = { node, name, targets, status: this.#statusOfGroup(targets) };
    node.groups.set(name, group);
    for (const target of targets) this.#groupOfTarget.set(target, group);
    for (const { domain } of hostsRelyingOn(node.state, name)) this.#observeHost(domain);
  }

  /** One healthy target is enough, since the others are then out of rotation. With none enabled, visitors get a 503. */
  #statusOfGroup(targets: readonly string[]): Status {
    const statuses = targets.map((target) => this.#targetStatus.get(target));
    if (statuses.includes('healthy')) return 'healthy';
    return statuses.includes(undefined) ? 'unknown' : 'unhealthy';
  }

  #observeHost(domain: string, latency?: number): void {
    const statuses: Status[] = [];
    for (const { state, groups } of this.#nodes.values()) {
      const host = state.host.get(domain);
      if (!host || !inService(host)) continue;
      for (const name of watchedGroupsOf(host)) statuses.push(groups.get(name)?.status ?? 'unknown');
    }
    const known = statuses.length > 0 && !statuses.includes('unknown');
    this.history.observe(domain, statuses.includes('unhealthy') ? 'unhealthy' : known ? 'healthy' : 'unknown', latency);
  }
}
