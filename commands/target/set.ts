import type { Changes } from '../../core/changes/changes.ts';
import { type Argument, type Command, command } from '../../core/chat/command.ts';
import { GROUP_LIMITS } from '../../core/model/group.ts';
import { setTarget } from '../../core/routing/groups.ts';
import { wholeNumber } from '../../core/text/values.ts';
import { givenGroup, knownGroup, knownTarget } from '../arguments.ts';
import { changed } from '../change.ts';

export const weight: Argument<number> = {
  schema: wholeNumber(1, GROUP_LIMITS.weight),
  help: `Its share of requests under round_robin, 1 to ${GROUP_LIMITS.weight}`,
  question: 'How large a share should it get?',
  offers: () => ['1', '2', '3', '5', '10'],
};

export const targetSet = (changes: Changes): Command =>
  command({
    name: 'target set',
    help: "Change a target's weight",
    role: 'operator',
    args: {
      group: knownGroup(changes),
      address: knownTarget(changes),
      weight: {
        ...weight,
        current: (given) =>
          givenGroup(changes, given)
            ?.targets.find(({ address }) => address === given.address)
            ?.weight.toString(),
      },
    },
    run: async ({ group, address, weight }, { origin }) =>
      changed(await changes.apply(setTarget(group, address, { weight }), origin), `Changed ${address} in ${group}`),
  });
