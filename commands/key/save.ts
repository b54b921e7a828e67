import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import type { KeyFile } from '../../core/system/master-key.ts';

export const keySave = (file: KeyFile | undefined): Command =>
  command({
    name: 'key save',
    help: 'Write the master key back to its file, if that was deleted or changed',
    role: 'admin',
    confirm: 'slip',
    available: () => file?.problem() !== undefined,
    approval() {
      const problem = file?.problem();
      if (!file || !problem) return undefined;
      const text = problem === 'different' ? 'The file that is there now is kept under another name.' : undefined;
      return {
        reply: { status: 'warning', title: `Write the master key to ${file.path}?`, text },
        bindings: [problem],
      };
    },
    run() {
      if (!file) throw new Refusal('conflict', 'The master key comes from GATEHOUSE_MASTER_KEY, and has no file.');
      const saved = file.problem() !== undefined;
      const aside = saved ? file.save() : undefined;
      return {
        data: { path: file.path, saved, replaced: aside ?? null },
        reply: {
          status: 'ok',
          title: `The master key is ${saved ? 'back' : 'already'} in ${file.path}`,
          text: aside && `The file that was there is now ${aside}.`,
          footer: 'Keep a copy elsewhere: no backup holds it.',
        },
      };
    },
  });
