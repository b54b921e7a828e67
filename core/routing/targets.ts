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

function editTargets(name: string, edit: (group: Group, state: State) => Target[]): Plan {
  return (state) => setGroup(name, { targets: edit(find(state, 'group', name), state) })(state);
}
