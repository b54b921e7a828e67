import { type Command, command } from '../../core/chat/command.ts';
import { setTarget } from '../../core/routing/targets.ts';
import type { Changes } from '../../core/state/changes.ts';
import { knownGroup, knownTarget } from '../arguments.ts';
import { changed } from '../change.ts';
import { weight } from './weight.ts';

export const targetSet = (changes: Changes): Command =>
  command({
    name: 'target set',
    help: "Change a target's weight",
    role: 'operator',
    args: { group: knownGroup(changes), address: knownTarget(changes), weight },
    run: async ({ group, address, weight }, { origin }) =>
      changed(await changes.apply(setTarget(group, address, { weight }), origin), `Changed ${address} in ${group}`),
  });
