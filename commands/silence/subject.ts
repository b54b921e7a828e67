import { hostNamedBy } from '../../core/health/subjects.ts';
import type { State } from '../../core/model/state.ts';
import type { Button } from '../../core/reply.ts';
import { hostButtons } from '../../core/routing/buttons.ts';

/** Leads to the card, if the subject is a host. */
export function subjectButtons(state: State, subject: string): Button[] {
  const host = hostNamedBy(state, subject);
  return hostButtons(host ? [host.domain] : []);
}
