import { readFile } from 'node:fs/promises';
import { type Caller, type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { type Importers, type ImportFile, MAX_IMPORT_SIZE, openImportFile } from '../../core/import/files.ts';
import type { ImportPlan, Imports } from '../../core/import/imports.ts';
import { importData, importRows, importSummary } from '../../core/import/report.ts';
import {
  formatVariableValues,
  unusedValueWarnings,
  type VariableValues,
  variableValues,
  withoutSecretValues,
} from '../../core/import/variables.ts';
import { count } from '../../core/text/format.ts';
import { attached } from '../arguments.ts';
import { changed } from '../change.ts';
import { variablesQuestion, withAnswersInVars } from './variables.ts';

const NAME = 'config import';
const NO_VALUES: VariableValues = new Map();

export const configImport = (imports: Imports, importers: Importers, uploads: Uploads): Command => {
  const open = async ({ name, path }: Upload, { place }: Caller): Promise<ImportFile> =>
    openImportFile(await readFile(path), name, place.channel, importers);

  async function planOf(
    upload: Upload,
    given: VariableValues,
    caller: Caller,
  ): Promise<ImportPlan & { used: VariableValues }> {
    const { variables, parse } = await open(upload, caller);
    const used = withoutSecretValues(given, variables);
    const config = await parse(used);
    const warnings = [...config.warnings, ...unusedValueWarnings(given, variables)];
    return { ...(await imports.preview({ ...config, warnings })), used };
  }

  return command({
    name: NAME,
    help: "Add the hosts of a Caddyfile or of Nginx Proxy Manager's database, after a preview",
    role: 'admin',
    args: {
      file: {
        ...attached(uploads, MAX_IMPORT_SIZE, 'A Caddyfile, or a zip or tar.gz with it and the files that it imports'),
        file: { limit: MAX_IMPORT_SIZE, pasted: true },
        question: 'Which file should be imported?',
      },
      vars: {
        schema: variableValues.optional(),
        help: "The values of the file's variables, as in DOMAIN=example.com,NAS=10.0.0.5",
        label: 'Variables',
        unlogged: true,
      },
    },
    delegate(given) {
      const args = withAnswersInVars(given);
      return args && { command: NAME, args };
    },
    ask: async ({ file, vars = NO_VALUES }, caller) =>
      file && variablesQuestion((await open(file, caller)).variables, vars, caller),
    async approval({ file, vars = NO_VALUES }, caller) {
      const plan = await planOf(file, vars, caller);
      if (plan.hosts.length === 0) return undefined;
      const title = `Import ${count(plan.hosts.length, 'host')} from ${file.name}?`;
      return {
        bindings: [plan.fingerprint],
        // The request is stored, so a secret that was given all the same must not be in it.
        resolved: { vars: formatVariableValues(plan.used) },
        reply: { status: 'warning', title, text: importSummary(plan), rows: importRows(plan) },
      };
    },
    async run({ file, vars = NO_VALUES }, caller) {
      const plan = await planOf(file, vars, caller);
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
