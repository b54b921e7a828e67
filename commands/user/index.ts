import type { Subscriptions } from '../../core/alerts/subscriptions.ts';
import type { Command } from '../../core/chat/command.ts';
import { userAdd } from './add.ts';
import { userArgument } from './argument.ts';
import { userDecide } from './decide.ts';
import { userList } from './list.ts';
import type { People } from './people.ts';
import { userRemove } from './remove.ts';
import { request } from './request.ts';
import { userShow } from './show.ts';

interface Dependencies extends People {
  subscriptions: Subscriptions;
  userIdPatterns: readonly RegExp[];
}

export function userCommands(dependencies: Dependencies): Command[] {
  const { names, accessRequests, subscriptions, userIdPatterns } = dependencies;
  const user = userArgument(names, userIdPatterns);
  return [
    userAdd(dependencies, user),
    userList(dependencies),
    userShow(dependencies, user),
    userRemove(dependencies, subscriptions, user),
    userDecide(dependencies),
    request(accessRequests),
  ];
}
