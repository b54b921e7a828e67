import { readFile } from 'node:fs/promises';
import { type Caller, type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import { type ContainerNames, withContainerAddresses } from '../../core/import/container-names.ts';
import { type Importers, type ImportFile, MAX_IMPORT_SIZE, openImportFile } from '../../core/import/files.ts';
import type { ImportPlan, Imports } from '../../core/import/imports.ts';
import { stepsAfter, stepsBefore } from '../../core/import/next-steps.ts';
import { importData, importRows, importSummary } from '../../core/import/report.ts';
import {
  formatVariableValues,
  unusedValueWarnings,
  type VariableValues,
  variableValues,
  withoutSecretValues,
} from '../../core/import/variables.ts';
import type { Reply } from '../../core/reply.ts';
import { count } from '../../core/text/format.ts';
import { attached, onOrOff, optional } from '../arguments.ts';
import { changeReply } from '../change.ts';
import { variablesQuestion, withAnswersInVars } from './variables.ts';

const NAME = 'config import';
const NO_VALUES: VariableValues = new Map();

interface ImportArguments {
  file: Upload;
  vars?: VariableValues;
  published?: boolean;
}

interface PlanOfFile extends ImportPlan {
  /** The values that are no secrets. */
  used: VariableValues;
  /** Whether Docker publishes an upstream whose name does not resolve. */
  hasPublished: boolean;
}

export const configImport = (
  imports: Imports,
  importers: Importers,
  containerNames: ContainerNames,
  uploads: Uploads,
): Command => {
  const open = async ({ name, path }: Upload, { place }: Caller): Promise<ImportFile> =>
    openImportFile(await readFile(path), name, place.channel, importers);

  /** One request reads its file once, for both the preview and the change. */
  const plans = new WeakMap<ImportArguments, Promise<PlanOfFile>>();
  function planOf(args: ImportArguments, caller: Caller): Promise<PlanOfFile> {
    const plan = plans.get(args) ?? readPlan(args, caller);
    plans.set(args, plan);
    return plan;
  }

  async function readPlan(args: ImportArguments, caller: Caller): Promise<PlanOfFile> {
    const { file, vars = NO_VALUES, published = false } = args;
    const { variables, parse } = await open(file, caller);
    const used = withoutSecretValues(vars, variables);
    const parsed = await parse(used);
    const unresolved = await containerNames.unresolvedIn(parsed);
    const { warnings, ...config } = await withContainerAddresses(parsed, unresolved, published);
    const plan = await imports.preview({ ...config, warnings: [...warnings, ...unusedValueWarnings(vars, variables)] });
    return { ...plan, used, hasPublished: [...unresolved.values()].some(Boolean) };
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
      published: optional(onOrOff('Use the published port of each container whose name does not resolve')),
    },
    delegate(given) {
      const args = withAnswersInVars(given);
      return args && { command: NAME, args };
    },
    ask: async ({ file, vars = NO_VALUES }, caller) =>
      file && variablesQuestion((await open(file, caller)).variables, vars, caller),
    async approval(args, caller) {
      const plan = await planOf(args, caller);
      if (plan.hosts.length === 0) return undefined;
      // The request is stored, so a secret that was given all the same must not be in it.
      const resolved = { vars: formatVariableValues(plan.used) };
      const usePublished = {
        label: 'Use published ports',
        command: NAME,
        args: { ...caller.invocation.args, ...resolved, published: 'on' },
      };
      return {
        bindings: [plan.fingerprint],
        resolved,
        reply: {
          status: 'warning',
          title: `Import ${count(plan.hosts.length, 'host')} from ${args.file.name}?`,
          text: importSummary(plan, isInteractive(caller.place)),
          rows: importRows(plan),
          buttons: [...(plan.hasPublished && !args.published ? [usePublished] : []), ...stepsBefore(plan)],
        },
      };
    },
    async run(args, caller) {
      const plan = await planOf(args, caller);
      const report = { text: importSummary(plan, isInteractive(caller.place)), rows: importRows(plan, true) };
      const applied = await imports.apply(plan, caller.origin);
      // Without the edits, in which a header's value may be a credential.
      const data = { change: applied.change?.id ?? null, live: applied.delayed === undefined, ...importData(plan) };
      if (applied.change)
        return {
          data,
          reply: withoutRepeatedButtons(
            changeReply(applied, `Imported ${count(plan.hosts.length, 'host')}`, {
              ...report,
              buttons: [...stepsAfter(plan), { label: 'Hosts', command: 'host list' }],
            }),
          ),
        };
      return {
        data,
        reply: {
          status: 'warning',
          title: `Nothing to import from ${args.file.name}`,
          ...report,
          buttons: stepsBefore(plan),
        },
        failed: plan.conflicts.length === 0,
      };
    },
  });
};

/** Every change offers its hosts, and a row may have done so already. */
function withoutRepeatedButtons(reply: Reply): Reply {
  const labels = new Set(reply.rows?.map(({ button }) => button?.label));
  return { ...reply, buttons: reply.buttons?.filter(({ label }) => !labels.has(label) && labels.add(label)) };
}
