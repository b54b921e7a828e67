import { servedBy, usersOf } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import type { Covers } from './subject.ts';

/** Knows which targets nobody wants to hear about. */
export class Muting {
  constructor(private readonly source: StateSource) {}

  /** A test that holds for this moment. */
  current(): Covers {
    const { state } = this.source;
    // Stopping an app after disabling its host is the plan, not an outage.
    return ({ group }) => usersOf(state, group).length > 0 && servedBy(state, group).length === 0;
  }
}
