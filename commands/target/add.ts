import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { AddressChecks } from '../../core/health/address-checks.ts';
import { groupButton } from '../../core/routing/buttons.ts';
import { addTarget } from '../../core/routing/groups.ts';
import { knownGroup, newAddress, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { addressQuestion, checkOption } from '../host/address-check.ts';
import { weight } from './set.ts';

export const targetAdd = (changes: Changes, checks: AddressChecks): Command =>
  command({
    name: 'target add',
    help: 'Add a target to a group',
    role: 'operator',
    args: { group: knownGroup(changes), address: newAddress, weight: optional(weight), check: checkOption },
    async ask({ group, address, weight, check = true }, caller) {
      if (!group || !address || !check) return undefined;
      const problem = await checks.problemOf(addTarget(group, address, { weight }), address, caller.origin);
      return problem && addressQuestion(address, problem, caller, { argument: 'address', anyway: 'Add it anyway' });
    },
    run: async ({ group, address, weight }, { origin }) =>
      changed(await changes.apply(addTarget(group, address, { weight }), origin), `Added ${address} to ${group}`, {
        rows: [],
        buttons: [groupButton(group)],
      }),
  });
