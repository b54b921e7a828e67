import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { routeAdd } from './add.ts';
import { routeList } from './list.ts';
import { routeRedirect } from './redirect.ts';
import { routeRemove } from './remove.ts';
import { routeRespond } from './respond.ts';

export function routeCommands({ changes }: { changes: Changes }): Command[] {
  return [routeAdd(changes), routeRespond(changes), routeRedirect(changes), routeList(changes), routeRemove(changes)];
}
