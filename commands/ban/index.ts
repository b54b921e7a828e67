import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { banAdd } from './add.ts';
import { banList } from './list.ts';
import { banRemove } from './remove.ts';

interface Dependencies {
  changes: Changes;
  bans: Bans;
  clock: Clock;
}

export function banCommands(dependencies: Dependencies): Command[] {
  const { changes, bans, clock } = dependencies;
  return [banAdd(changes, bans), banList(changes, bans, clock), banRemove(bans)];
}
