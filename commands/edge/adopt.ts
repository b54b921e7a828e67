import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import type { ImportPlan, Imports } from '../../core/import/imports.ts';
import { stepsAfter } from '../../core/import/next-steps.ts';
import { importData, importRows, importSummary } from '../../core/import/report.ts';
import { hostsByEveryName, namesOf } from '../../core/model/host-lookup.ts';
import { inspectForUser, type RunningConfig } from '../../core/nodes/caddy-api.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import { count, sentences } from '../../core/text/format.ts';
import { onOrOff, optional } from '../arguments.ts';
import { edgeResult } from './status.ts';

const WITHOUT_IMPORT = { label: 'Without importing…', command: 'edge adopt', args: { import: 'off' } };

export const edgeAdopt = (
  changes: Changes,
  imports: Imports,
  importers: Importers,
  containerNames: ContainerNames,
  node: CaddyNode,
): Command => {
  async function planOf(running: RunningConfig, wanted = true): Promise<ImportPlan> {
    if (!wanted || running.owner !== 'foreign') return imports.preview({ sites: [], warnings: [] });
    const config = importers.caddyJson(running.json);
    return imports.preview(node.runsChecks() ? config : await containerNames.withCheckWarnings(config));
  }

  return command({
    name: 'edge adopt',
    help: 'Take over a Caddy that runs a config Gatehouse did not write',
    role: 'admin',
    confirm: 'slip',
    available: () => node.status().condition === 'foreign',
    args: {
      import: optional({
        ...onOrOff('Import the sites that it serves. On unless you say otherwise'),
        question: 'Should its sites be imported?',
      }),
    },
    async approval(args) {
      const running = await inspectForUser(node.api);
      if (running.owner !== 'foreign') return undefined;
      const plan = await planOf(running, args.import);
      const arriving = new Set(plan.hosts.flatMap(({ host }) => namesOf(host)));
      const lost = running.sites().filter((site) => !hostsByEveryName(changes.state).has(site) && !arriving.has(site));
      const importing = plan.hosts.length > 0;
      return {
        bindings: [running.fingerprint, plan.fingerprint],
        reply: {
          status: 'warning',
          title: "Replace Caddy's config?",
          text: sentences(
            `Caddy will serve Gatehouse's ${count(changes.state.host.size, 'host')}`,
            importing && `and ${plan.hosts.length} imported from it`,
            'instead. Its admin listener stays as it is, and a copy of the old config is kept.',
            args.import !== false && importSummary(plan),
          ),
          rows: [...lost.map((site) => ({ icon: '➖', text: `Stop serving ${site}` })), ...importRows(plan)],
          buttons: importing ? [WITHOUT_IMPORT] : [],
        },
      };
    },
    async run(args, { origin }) {
      const plan = await planOf(await inspectForUser(node.api), args.import);
      // A change waits while Caddy is foreign, so the hosts go live in the very load that replaces the old sites.
      const { change } = await imports.apply(plan, origin);
      await changes.reconcile(origin.approved?.[0]);
      const { reply, data } = edgeResult(node);
      const text =
        change &&
        sentences(`Imported ${count(plan.hosts.length, 'host')} as change #${change.id}.`, importSummary(plan));
      return {
        data: { ...(data as object), change: change?.id ?? null, ...importData(plan) },
        reply: {
          ...reply,
          text,
          rows: [...(reply.rows ?? []), ...importRows(plan, true)],
          buttons: [...stepsAfter(plan), ...(reply.buttons ?? [])],
        },
        failed: node.status().condition !== 'live',
      };
    },
  });
};
