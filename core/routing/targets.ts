import { given } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { find, notFound } from '../state/lookup.ts';
import type { Plan, State } from '../state/state.ts';
import { endpointOf } from './address.ts';
import { setGroup } from './groups.ts';
import { type Group, type Target, targetSchema } from './model.ts';

/** A group never mixes schemes, so `host:port` is enough to name an HTTPS target too. */
export function findTarget(state: State, group: string, address: string): Target {
  const { targets } = find(state, 'group', group);
  const { dial } = endpointOf(address);
  const addresses = targets.map((target) => target.address);
  return (
    targets.find((target) => endpointOf(target.address).dial === dial) ??
    notFound(`target in ${group} at`, address, addresses)
  );
}

export function addTarget(group: string, address: string, settings: Partial<Target> = {}): Plan {
  return editTargets(group, ({ targets }) => {
    if (targets.some((target) => target.address === address)) {
      throw new Refusal('conflict', `${address} is already in ${group}. Use /target set to change its weight.`);
    }
    return [...targets, targetSchema.parse({ address, ...given(settings) })];
  });
}

export function setTarget(group: string, address: string, settings: Partial<Target>): Plan {
  return editTargets(group, ({ targets }, state) => {
    const target = findTarget(state, group, address);
    return targets.with(targets.indexOf(target), { ...target, ...given(settings) });
  });
}

export function removeTarget(group: string, address: string): Plan {
  return editTargets(group, ({ targets }, state) =>
    targets.toSpliced(targets.indexOf(findTarget(state, group, address)), 1),
  );
}

/** The new target takes the old one's place and weight. It may be in the group already, if it is disabled. */
export function replaceTarget(group: string, old: string, address: string): Plan {
  return editTargets(group, ({ targets }, state) => {
    const leaving = findTarget(state, group, old);
    if (!leaving.enabled) throw new Refusal('conflict', `${old} is disabled, so it has no traffic to move.`);
    if (targets.some((target) => target.address === address && target.enabled))
      throw new Refusal('conflict', `${address} is already serving ${group}. Use /target drain.`);
    return targets
      .filter((target) => target.address !== address)
      .map((target) => (target === leaving ? { ...target, address } : target));
  });
}

function editTargets(name: string, edit: (group: Group, state: State) => Target[]): Plan {
  return (state) => setGroup(name, { targets: edit(find(state, 'group', name), state) })(state);
}
