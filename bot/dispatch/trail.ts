import type { Actions, RunAction } from '../../core/chat/actions.ts';

/** Further back than this, Back leads to a screen's own parent. */
const MAX_LENGTH = 12;

/** A screen or a question, as the stored action that shows it. */
export interface Step extends RunAction {
  id: string;
}

/** The screens and questions that led to a button, nearest first. It is read from the buttons, so it outlives a restart. */
export function trailOf(from: string | undefined, actions: Actions): Step[] {
  const trail: Step[] = [];
  for (let id = from; id && trail.length < MAX_LENGTH; id = trail.at(-1)?.from) {
    const action = actions.find(id);
    if (action?.kind !== 'run') break;
    trail.push({ ...action, id });
  }
  return trail;
}

export function isScreen({ owner }: Step): boolean {
  return owner === undefined;
}
