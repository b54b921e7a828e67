import { isDeepStrictEqual } from 'node:util';
import { setHost } from '../routing/hosts.ts';
import { find } from '../state/lookup.ts';
import type { Plan } from '../state/state.ts';

/** An empty path stands for the whole host. */
export function setExclusions(domain: string, rules: readonly number[], path: string, excluded: boolean): Plan {
  return (state) => {
    const current = find(state, 'host', domain).waf_exclusions;
    const named = [...new Set(rules)].map((rule) => ({ rule, path }));
    const lacking = (list: typeof named) => (one: (typeof named)[number]) =>
      !list.some((other) => isDeepStrictEqual(one, other));
    return setHost(domain, {
      waf_exclusions: excluded ? [...current, ...named.filter(lacking(current))] : current.filter(lacking(named)),
    })(state);
  };
}
