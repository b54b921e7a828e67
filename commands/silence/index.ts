import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Silences } from '../../core/health/silences.ts';
import { silenceAdd } from './add.ts';
import { silenceList } from './list.ts';
import { silenceRemove } from './remove.ts';

export function silenceCommands({ changes, silences }: { changes: Changes; silences: Silences }): Command[] {
  return [silenceAdd(changes, silences), silenceList(silences), silenceRemove(changes, silences)];
}
