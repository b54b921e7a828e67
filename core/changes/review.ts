import { changesSecondPersonRule, twoAdminsNeeded } from '../access/approvals.ts';
import type { Preview } from '../chat/command.ts';
import type { Origin } from '../chat/request.ts';
import { Refusal } from '../errors.ts';
import { type Edit, fingerprint } from '../model/edits.ts';
import { describeEdits } from '../model/kinds.ts';
import type { State } from '../model/state.ts';
import { isSealed } from '../vault.ts';
import type { EarlierVersions, Journal } from './journal.ts';
import { describeRisks, liftedProtections } from './risks.ts';

/** How many changes back an upstream is remembered as a protected host's. */
const CHANGES_REMEMBERED = 1000;

/** The edits were not made, because a person has to see them first. The dispatcher asks for approval. */
export class ConfirmationNeeded extends Error {
  constructor(readonly preview: Preview) {
    super('This change has to be confirmed first.');
  }
}

/** An operator's command can amount to lifting a protection. It then needs an admin, and so does undoing it. */
export function authorised(origin: Origin, state: State, edits: readonly Edit[], journal: Journal): Origin {
  const isAdmin = (origin.held ?? origin.role) === 'admin';
  const history = (): EarlierVersions => journal.earlierVersions(isAdmin ? 0 : CHANGES_REMEMBERED);
  const [lifted] = liftedProtections(state, edits, history);
  if (!lifted) return origin;
  if (!isAdmin) throw new Refusal('denied', `${lifted} needs the admin role.`);
  return { ...origin, role: 'admin' };
}

/** Judges a change by its edits, so that no command can forget to. Gives the origin to record, or throws. */
export function reviewed(asked: Origin, state: State, edits: readonly Edit[], journal: Journal): Origin {
  const { confirm, confirmed, seconded, ...origin } = authorised(asked, state, edits, journal);
  if (!seconded && needsSecondAdmin(state, edits, origin))
    throw new Refusal('conflict', 'That needs a second admin now. Ask again.');
  if (!confirm || edits.length === 0) return origin;
  const binding = bindingOf(edits);
  if (confirmed?.includes(binding)) return origin;
  const text = describeRisks(state, edits);
  if (!text && confirm === 'risky') return origin;
  const reply = { status: 'warning', title: 'Make this change?', text, rows: describeEdits(edits) } as const;
  throw new ConfirmationNeeded({ reply, bindings: [binding], role: origin.role });
}

export function needsSecondAdmin(state: State, edits: readonly Edit[], { restore }: Pick<Origin, 'restore'>): boolean {
  return changesSecondPersonRule(state, edits) || (restore === true && twoAdminsNeeded(state));
}

/** Leaves out what differs each time that the same command runs: sealed secrets, and the end of a set time. */
function bindingOf(edits: readonly Edit[]): string {
  const repeatable = (field: string, value: unknown): unknown =>
    field === 'until' || isSealed(value) ? Boolean(value) : value;
  return fingerprint(edits.map((edit) => ({ ...edit, after: JSON.stringify(edit.after, repeatable) })));
}
