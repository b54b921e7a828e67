import { isIPv6 } from 'node:net';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { ALL_TARGETS } from '../model/values/subject.ts';
import { notFound } from '../text/nearest.ts';
import type { IncidentStore } from './incidents.ts';
import { isLoginService, watchedGroups, watchedGroupsOf } from './watched.ts';

/** One target in one group. The same address in two groups is judged twice, by each group's check. */
export interface TargetRef {
  group: string;
  address: string;
}

export function targetKey({ group, address }: TargetRef): string {
  return `${group}/${address}`;
}

/** Each counts once, however many nodes see it. */
export function countTargets(targets: readonly TargetRef[]): number {
  return new Set(targets.map(targetKey)).size;
}

/** A target as one node sees it. `127.0.0.1` is another machine on each, and so is the way to any other. */
export interface NodeTarget extends TargetRef {
  node: string;
}

/** A stored format. The local node's keys name no node, so history from before there were others is its own. */
export function nodeTargetKey(target: NodeTarget): string {
  return target.node === LOCAL_NODE ? targetKey(target) : `${target.node}@${targetKey(target)}`;
}

export type TargetFilter = (target: TargetRef) => boolean;

/** Finds the targets that a subject stands for. */
export class Subjects {
  constructor(private readonly incidents: Pick<IncidentStore, 'ofAlert'>) {}

  /** Covers nothing if the subject is gone. */
  filterFor(state: State, subject: string): TargetFilter {
    if (subject === ALL_TARGETS) return () => true;
    if (subject.startsWith('#')) {
      const keys = new Set(this.incidents.ofAlert(Number(subject.slice(1))).map(targetKey));
      return (target) => keys.has(targetKey(target));
    }
    const host = hostNamedBy(state, subject);
    if (host) return ({ group }) => watchedGroupsOf(host).includes(group);
    if (isAddress(subject)) return ({ address }) => endpointOf(address).dial === endpointOf(subject).dial;
    if (state.group.has(subject)) return ({ group }) => group === subject;
    return ({ address }) => endpointOf(address).host === subject;
  }

  /** Its targets, disabled ones included, and its login services. Refuses a subject that names nothing. */
  watched(state: State, subject: string): TargetRef[] {
    const targets = allTargets(state).filter(this.filterFor(state, subject));
    if (targets.length > 0 || subject === ALL_TARGETS || state.host.has(subject) || state.group.has(subject))
      return targets;
    return notFound('host, group or address', subject, knownSubjects(state));
  }

  /** The same without the login services. */
  targets(state: State, subject: string): TargetRef[] {
    return this.watched(state, subject).filter((target) => !isLoginService(target));
  }
}

export function hostNamedBy(state: State, subject: string): Host | undefined {
  if (subject === ALL_TARGETS) return undefined;
  const pasted = isAddress(subject) ? endpointOf(subject) : undefined;
  // A host's URL, pasted from a browser, reads as an address on port 80 or 443.
  return state.host.get(pasted && [80, 443].includes(pasted.port) ? pasted.host : subject);
}

/** With a port, as opposed to a machine. */
function isAddress(subject: string): boolean {
  return subject.includes(':') && !isIPv6(subject);
}

export function knownSubjects(state: State): Set<string> {
  return new Set([...state.host.keys(), ...state.group.keys(), ...allTargets(state).map(({ address }) => address)]);
}

function allTargets(state: State): TargetRef[] {
  return [...watchedGroups(state).values()].flatMap(({ name, targets }) =>
    targets.map(({ address }) => ({ group: name, address })),
  );
}
