import { readFile } from 'node:fs/promises';
import { type Caller, type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { findIn, type Importers, LARGEST_IMPORT } from '../../core/import/files.ts';
import type { Imports, Merge } from '../../core/import/imports.ts';
import { describeMerge, mergeData, summarise } from '../../core/import/report.ts';
import { count } from '../../core/text/format.ts';
import { attached } from '../arguments.ts';
import { changed } from '../change.ts';

export const configImport = (imports: Imports, importers: Importers, uploads: Uploads): Command => {
  const mergeOf = async ({ name, path }: Upload, { place }: Caller): Promise<Merge> =>
    imports.preview(await findIn(await readFile(path), name, place.channel, importers));

  return command({
    name: 'config import',
    help: "Add the hosts of a Caddyfile or of Nginx Proxy Manager's database, after a preview",
    role: 'admin',
    args: { file: attached(uploads, LARGEST_IMPORT, 'A Caddyfile, or database.sqlite through gatehouse exec') },
    async approval({ file }, caller) {
      const merge = await mergeOf(file, caller);
      if (merge.arrivals.length === 0) return undefined;
      const title = `Import ${count(merge.arrivals.length, 'host')} from ${file.name}?`;
      return {
        bindings: [merge.fingerprint],
        reply: { status: 'warning', title, text: summarise(merge), rows: describeMerge(merge) },
      };
    },
    async run({ file }, caller) {
      const merge = await mergeOf(file, caller);
      const report = { text: summarise(merge), rows: describeMerge(merge) };
      const applied = await imports.apply(merge, caller.origin);
      // Without the edits, in which a header's value may be a credential.
      const data = { change: applied.change?.id ?? null, live: applied.delayed === undefined, ...mergeData(merge) };
      if (applied.change)
        return { data, reply: changed(applied, `Imported ${count(merge.arrivals.length, 'host')}`, report).reply };
      return {
        data,
        reply: { status: 'warning', title: `Nothing to import from ${file.name}`, ...report },
        failed: merge.conflicts.length === 0,
      };
    },
  });
};
