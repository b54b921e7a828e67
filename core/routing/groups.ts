import { given } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { find } from '../state/lookup.ts';
import { drop, type Plan, put } from '../state/state.ts';
import { some } from '../text/format.ts';
import { type Group, groupSchema } from './model.ts';
import { usersOf } from './usage.ts';

export function addGroup(name: string, address: string): Plan {
  return (state) => {
    if (state.group.has(name)) throw new Refusal('conflict', `${name} is already a group. Use /target add to grow it.`);
    return put(state, 'group', name, groupSchema.parse({ name, targets: [{ address }] }));
  };
}

export function setGroup(name: string, settings: Partial<Omit<Group, 'name'>>): Plan {
  return (state) => put(state, 'group', name, { ...find(state, 'group', name), ...given(settings) });
}

export function removeGroup(name: string): Plan {
  return (state) => {
    find(state, 'group', name);
    const users = usersOf(state, name).map((host) => host.domain);
    if (users.length > 0) {
      throw new Refusal(
        'conflict',
        `${name} is used by ${some(users, 20)}. Remove them or point them elsewhere first.`,
      );
    }
    return drop(state, 'group', name);
  };
}
