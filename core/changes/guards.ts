import { Refusal } from '../errors.ts';
import { diff, type Edit } from '../model/edits.ts';
import type { Host } from '../model/host-schema.ts';
import { EMPTY_STATE, type State } from '../model/state.ts';
import { readHeaderRule } from '../model/values/headers.ts';
import { MASK } from '../secrets.ts';

/** A rule that depends on the world outside the state. Throws a `Refusal`. */
export type Guard = (edits: readonly Edit[], next: State, previous: State) => void | Promise<void>;

/** Why these guards would refuse a state that is stored already. */
export async function refusalsOf(guards: readonly Guard[], state: State): Promise<Refusal[]> {
  const edits = diff(EMPTY_STATE, state);
  const refusalOf = async (guard: Guard): Promise<Refusal[]> => {
    try {
      await guard(edits, state, EMPTY_STATE);
      return [];
    } catch (error) {
      if (error instanceof Refusal) return [error];
      throw error;
    }
  };
  return (await Promise.all(guards.map(refusalOf))).flat();
}

/** An export masks a known secret in a header's value, and applying it must not store the mask in its place. */
export function refuseMasks(edits: readonly Edit[]): void {
  const rulesOf = (host: Host | undefined): string[] =>
    host ? [...host.request_headers, ...host.response_headers] : [];
  for (const { key, before, after } of edits.filter((edit) => edit.kind === 'host')) {
    const masked = rulesOf(after).find((rule) => rule.includes(MASK) && !rulesOf(before).includes(rule));
    if (masked)
      throw new Refusal(
        'conflict',
        `The header ${readHeaderRule(masked).name} of ${key} holds a masked secret. Put its real value back, or remove the rule.`,
      );
  }
}
