import { readFile } from 'node:fs/promises';
import type { Changes } from '../../core/changes/changes.ts';
import { describeRisks } from '../../core/changes/risks.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { MAX_DOCUMENT_SIZE, readConfig } from '../../core/config-file/read.ts';
import { fingerprint } from '../../core/model/edits.ts';
import type { Plan } from '../../core/model/state.ts';
import { attached } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';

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
      return edits.length > 0
        ? previewOf(edits, `Apply ${file.name}?`, describeRisks(changes.state, edits))
        : undefined;
    },
    // No approval means that the preview had no edits, so none are allowed now.
    run: async ({ file }, { origin }) =>
      changed(await changes.apply(await planIn(file), { approved: [NO_EDITS], ...origin }), `Applied ${file.name}`),
  });

const NO_EDITS = fingerprint([]);

async function planIn({ name, path }: Upload): Promise<Plan> {
  return readConfig(await readFile(path), name);
}
