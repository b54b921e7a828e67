import type { StateSource } from '../changes/changes.ts';
import type { Clock } from '../clock.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { isInWindow, windowEnd } from '../model/window.ts';
import { notFound } from '../text/nearest.ts';
import { hostNamedBy, type Subjects, type TargetFilter } from './subjects.ts';
import { hostsRelyingOn, isLoginService, isOutOfService, watchedGroups, watchedGroupsOf } from './watched.ts';

export interface Silence {
  subject: string;
  until: number;
  by: string;
}

/** A silence, or a quiet window while it is open. */
export interface Mute extends Pick<Silence, 'subject' | 'until'> {
  /** The domain, if the subject is a host. */
  host: string | undefined;
  /** It leaves out a host's login service, which other hosts may need too. */
  appliesTo: TargetFilter;
}

export interface SilenceStore {
  /** Soonest to end first. */
  active(now: number): Silence[];
  /** Replaces any other for the same subject. */
  save(silence: Silence): void;
  remove(subject: string): void;
}

/** Knows which targets are muted. That holds back alerts only: incidents are still recorded. */
export class Silences {
  constructor(
    private readonly store: SilenceStore,
    private readonly subjects: Subjects,
    private readonly source: StateSource,
    private readonly clock: Clock,
  ) {}

  active(): Silence[] {
    return this.store.active(this.clock.now());
  }

  add(subject: string, length: number, by: string): Silence {
    this.subjects.targets(this.source.state, subject);
    const silence = { subject, by, until: this.clock.now() + length };
    this.store.save(silence);
    return silence;
  }

  remove(subject: string): void {
    const silenced = this.active().map((silence) => silence.subject);
    if (!silenced.includes(subject)) notFound('silence for', subject, silenced);
    this.store.remove(subject);
  }

  /** The silences and the quiet windows that are in force at this moment. */
  inForce(): Mute[] {
    const [now, { state }] = [this.clock.now(), this.source];
    const windows = [...state.window.values()]
      .filter((window) => isInWindow(window, now))
      .map((window) => ({ subject: window.subject, until: windowEnd(window, now) }));
    return [...this.active(), ...windows].map(({ subject, until }) => {
      const [host, names] = [hostNamedBy(state, subject)?.domain, this.subjects.filterFor(state, subject)];
      return { subject, until, host, appliesTo: (target) => names(target) && !(host && isLoginService(target)) };
    });
  }

  /** Whether a target is silenced, in a quiet window or out of service at this moment. */
  mutedNow(): TargetFilter {
    const [{ state }, mutes] = [this.source, this.inForce()];
    const mutedHosts = new Set(mutes.map(({ host }) => host));
    return (target) =>
      isOutOfService(state, target.group) ||
      mutes.some(({ appliesTo }) => appliesTo(target)) ||
      (isLoginService(target) && hostsRelyingOn(state, target.group).every(({ domain }) => mutedHosts.has(domain)));
  }
}

/** When the last silence on a host, its targets or its login service ends, if there is one. */
export function silencedUntil(state: State, host: Host, mutes: readonly Mute[]): number | undefined {
  const targets = watchedGroupsOf(host).flatMap(
    (group) =>
      watchedGroups(state)
        .get(group)
        ?.targets.map(({ address }) => ({ group, address })) ?? [],
  );
  const ends = mutes
    .filter((mute) => mute.host === host.domain || targets.some(mute.appliesTo))
    .map(({ until }) => until);
  return ends.length > 0 ? Math.max(...ends) : undefined;
}
