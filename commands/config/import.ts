import { readFile } from 'node:fs/promises';
import { type Caller, type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { type Importers, MAX_IMPORT_SIZE, parseImportFile } from '../../core/import/files.ts';
import type { ImportPlan, Imports } from '../../core/import/imports.ts';
import { importData, importRows, importSummary } from '../../core/import/report.ts';
import { count } from '../../core/text/format.ts';
import { attached } from '../arguments.ts';
import { changed } from '../change.ts';

export const configImport = (imports: Imports, importers: Importers, uploads: Uploads): Command => {
  const planOf = async ({ name, path }: Upload, { place }: Caller): Promise<ImportPlan> =>
    imports.preview(await parseImportFile(await readFile(path), name, place.channel, importers));

  return command({
    name: 'config import',
    help: "Add the hosts of a Caddyfile or of Nginx Proxy Manager's database, after a preview",
    role: 'admin',
    args: {
      file: {
        ...attached(uploads, MAX_IMPORT_SIZE, 'A Caddyfile, or database.sqlite through gatehouse exec'),
        question: 'Which file should be imported?',
      },
    },
    async approval({ file }, caller) {
      const plan = await planOf(file, caller);
      if (plan.hosts.length === 0) return undefined;
      const title = `Import ${count(plan.hosts.length, 'host')} from ${file.name}?`;
      return {
        bindings: [plan.fingerprint],
        reply: { status: 'warning', title, text: importSummary(plan), rows: importRows(plan) },
      };
    },
    async run({ file }, caller) {
      const plan = await planOf(file, caller);
      const report = { text: importSummary(plan), rows: importRows(plan) };
      const applied = await imports.apply(plan, caller.origin);
      // Without the edits, in which a header's value may be a credential.
      const data = { change: applied.change?.id ?? null, live: applied.delayed === undefined, ...importData(plan) };
      if (applied.change)
        return {
          data,
          reply: changed(applied, `Imported ${count(plan.hosts.length, 'host')}`, {
            ...report,
            buttons: [{ label: 'Hosts', command: 'host list' }],
          }).reply,
        };
      return {
        data,
        reply: { status: 'warning', title: `Nothing to import from ${file.name}`, ...report },
        failed: plan.conflicts.length === 0,
      };
    },
  });
};
