import { setHost } from '../routing/hosts.ts';
import { find } from '../state/lookup.ts';
import type { Plan } from '../state/state.ts';

/** An empty path stands for the whole host. */
export function setExclusions(domain: string, rules: readonly number[], path: string, excluded: boolean): Plan {
  return (state) => {
    const current = find(state, 'host', domain).waf_exclusions;
    const added = [...new Set(rules)]
      .filter((rule) => !current.some((one) => one.rule === rule && one.path === path))
      .map((rule) => ({ rule, path }));
    const others = current.filter((one) => one.path !== path || !rules.includes(one.rule));
    return setHost(domain, { waf_exclusions: excluded ? [...current, ...added] : others })(state);
  };
}
