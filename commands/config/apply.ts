import { readFile } from 'node:fs/promises';
import type { Changes } from '../../core/changes/changes.ts';
import { describeRisks } from '../../core/changes/risks.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { memoize } from '../../core/collections.ts';
import { MAX_DOCUMENT_SIZE, readConfig } from '../../core/config-file/read.ts';
import { fingerprint } from '../../core/model/edits.ts';
import type { Plan } from '../../core/model/state.ts';
import { yieldIfMany } from '../../core/slices.ts';
import { attached } from '../arguments.ts';
import { changeData, changeReply, previewOf } from '../change.ts';

export const configApply = (changes: Changes, uploads: Uploads): Command =>
  command({
    name: 'config apply',
    help: 'Make the config what a YAML file says, after a preview',
    role: 'admin',
    args: {
      file: {
        ...attached(uploads, MAX_DOCUMENT_SIZE, 'A YAML file such as the export gives'),
        file: { limit: MAX_DOCUMENT_SIZE, pasted: true },
        question: 'Which file should be applied?',
      },
    },
    async approval({ file }) {
      const edits = await changes.preview(await planIn(file));
      if (edits.length === 0) return undefined;
      const risks = describeRisks(changes.state, edits);
      await yieldIfMany(edits.length);
      return previewOf(edits, `Apply ${file.name}?`, risks);
    },
    async run({ file }, { origin }) {
      // No approval means that the preview had no edits, so none are allowed now.
      const applied = await changes.apply(await planIn(file), { approved: [NO_EDITS], ...origin });
      const reply = changeReply(applied, `Applied ${file.name}`);
      await yieldIfMany(applied.change?.edits.length ?? 0);
      return { data: changeData(applied), reply };
    },
  });

const NO_EDITS = fingerprint([]);

/** One request reads its file once, for both the preview and the change. */
const planIn = memoize(async ({ name, path }: Upload): Promise<Plan> => readConfig(await readFile(path), name));
