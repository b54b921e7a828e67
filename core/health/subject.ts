import { endpointOf } from '../routing/address.ts';
import { groupsOf } from '../routing/usage.ts';
import { notFound } from '../state/lookup.ts';
import type { State } from '../state/state.ts';
import type { IncidentStore } from './incidents.ts';
import { EVERYTHING } from './subject-name.ts';
import { keyOf, type TargetRef } from './watch.ts';

export type Covers = (target: TargetRef) => boolean;

/** Finds the targets that a subject stands for. */
export class Subjects {
  constructor(private readonly incidents: Pick<IncidentStore, 'ofAlert'>) {}

  /** Covers nothing if the subject is gone. */
  covers(state: State, subject: string): Covers {
    if (subject === EVERYTHING) return () => true;
    if (subject.startsWith('#')) {
      const keys = new Set(this.incidents.ofAlert(Number(subject.slice(1))).map(keyOf));
      return (target) => keys.has(keyOf(target));
    }
    const pasted = subject.includes(':') ? endpointOf(subject) : undefined;
    // A host's URL, pasted from a browser, reads as an address on port 80 or 443.
    const host = state.host.get(pasted && [80, 443].includes(pasted.port) ? pasted.host : subject);
    if (host) return ({ group }) => groupsOf(host).includes(group);
    if (pasted) return ({ address }) => endpointOf(address).dial === pasted.dial;
    if (state.group.has(subject)) return ({ group }) => group === subject;
    return ({ address }) => endpointOf(address).host === subject;
  }

  /** Its targets, disabled ones included. Refuses a subject that names nothing. */
  targets(state: State, subject: string): TargetRef[] {
    const targets = allTargets(state).filter(this.covers(state, subject));
    if (targets.length > 0 || subject === EVERYTHING || state.host.has(subject) || state.group.has(subject))
      return targets;
    return notFound('host, group or address', subject, knownSubjects(state));
  }
}

export function knownSubjects(state: State): Set<string> {
  return new Set([...state.host.keys(), ...state.group.keys(), ...allTargets(state).map(({ address }) => address)]);
}

function allTargets(state: State): TargetRef[] {
  return [...state.group.values()].flatMap(({ name, targets }) =>
    targets.map(({ address }) => ({ group: name, address })),
  );
}
