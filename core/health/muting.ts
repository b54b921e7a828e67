import type { Clock } from '../clock.ts';
import { servedBy, usersOf } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import { notFound } from '../state/lookup.ts';
import type { Covers, Subjects } from './subject.ts';
import { isInWindow } from './windows.ts';

export interface Silence {
  subject: string;
  until: number;
  by: string;
}

export interface SilenceStore {
  /** Soonest to end first. */
  active(now: number): Silence[];
  /** Replaces any other for the same subject. */
  save(silence: Silence): void;
  remove(subject: string): void;
}

/** Knows which targets nobody wants to hear about. Muting holds back alerts only: incidents are still recorded. */
export class Muting {
  constructor(
    private readonly store: SilenceStore,
    private readonly subjects: Subjects,
    private readonly source: StateSource,
    private readonly clock: Clock,
  ) {}

  silences(): Silence[] {
    return this.store.active(this.clock.now());
  }

  silence(subject: string, length: number, by: string): Silence {
    this.subjects.targets(this.source.state, subject);
    const silence = { subject, by, until: this.clock.now() + length };
    this.store.save(silence);
    return silence;
  }

  unsilence(subject: string): void {
    const silenced = this.silences().map((silence) => silence.subject);
    if (!silenced.includes(subject)) notFound('silence for', subject, silenced);
    this.store.remove(subject);
  }

  /** A test that holds for this moment. */
  current(): Covers {
    const { state } = this.source;
    const windows = [...state.window.values()].filter((window) => isInWindow(window, this.clock.now()));
    const quiet = [...this.silences(), ...windows].map(({ subject }) => this.subjects.covers(state, subject));
    // Stopping an app after disabling its host, or putting that in maintenance, is the plan, not an outage.
    const parked: Covers = ({ group }) => usersOf(state, group).length > 0 && servedBy(state, group).length === 0;
    return (target) => parked(target) || quiet.some((covers) => covers(target));
  }
}
