import { Refusal } from '../errors.ts';
import { routingProblems } from '../routing/rules.ts';
import { securityProblems } from '../security/rules.ts';
import { tlsProblems } from '../tls/rules.ts';
import type { State } from './state.ts';

/** The broken rules that no single field shows. A state without any renders to a config that Caddy takes. */
export function problemsOf(state: State): string[] {
  return [...routingProblems(state), ...tlsProblems(state), ...securityProblems(state)];
}

export function validate(state: State): State {
  const problems = problemsOf(state);
  if (problems.length > 0) throw new Refusal('conflict', problems.slice(0, 10).join('\n'));
  return state;
}
