import { Refusal } from '../errors.ts';
import { diff, type Edit } from '../model/edits.ts';
import { KINDS, validate } from '../model/kinds.ts';
import { countEntities, type Entity, type Plan, type State } from '../model/state.ts';
import { forEachInSlices, yieldIfMany } from '../slices.ts';
import { type Guard, refuseMasks } from './guards.ts';

export interface CheckedPlan {
  next: State;
  edits: Edit[];
}

/** Runs a plan, and throws a `Refusal` if its result breaks a rule. */
export async function checkPlan(plan: Plan, from: State, guards: readonly Guard[]): Promise<CheckedPlan> {
  await yieldIfMany(countEntities(from));
  const next = plan(from);
  await yieldIfMany(Math.max(countEntities(from), countEntities(next)));
  const edits = diff(from, validate(next));
  await forEachInSlices(edits, checkLimits);
  refuseMasks(edits);
  for (const guard of guards) await guard(edits, next, from);
  await yieldIfMany(edits.length);
  return { next, edits };
}

/** A preview and the change after it share most of their entities. */
const withinLimits = new WeakSet<Entity>();

/** What is stored has to open again, so a plan's result meets the same schema as a stored entity. */
function checkLimits({ kind, key, after }: Edit): void {
  if (!after || withinLimits.has(after)) return;
  const issue = KINDS[kind].schema.safeParse(after).error?.issues[0];
  if (issue) throw new Refusal('conflict', `${kind} ${key}, ${issue.path.join('.')}: ${issue.message}`);
  withinLimits.add(after);
}
