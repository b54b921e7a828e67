import { type Command, command } from '../../core/chat/command.ts';
import type { Imports, Merge } from '../../core/import/imports.ts';
import { describeMerge, mergeData, summarise } from '../../core/import/report.ts';
import { type Edge, inspectForUser, type Running } from '../../core/reconcile/edge.ts';
import type { Reconciler } from '../../core/reconcile/reconciler.ts';
import { everyName, namesOf } from '../../core/routing/usage.ts';
import type { Changes } from '../../core/state/changes.ts';
import type { StatusSource } from '../../core/status.ts';
import { count, sentences } from '../../core/text/format.ts';
import { onOrOff, optional } from '../arguments.ts';
import { edgeResult } from './status.ts';

const WITHOUT_IMPORT = { label: 'Without importing…', command: 'edge adopt', args: { import: 'off' } };

export const edgeAdopt = (
  changes: Changes,
  imports: Imports,
  edge: Edge,
  reconciler: Reconciler,
  parts: StatusSource,
): Command => {
  const mergeOf = (running: Running, wanted = true): Promise<Merge> =>
    imports.preview(wanted && running.owner === 'foreign' ? running.importable() : { sites: [], losses: [] });

  return command({
    name: 'edge adopt',
    help: 'Take over a Caddy that runs a config Gatehouse did not write',
    role: 'admin',
    args: { import: optional(onOrOff('Import the sites that it serves. On unless you say otherwise')) },
    async approval(args) {
      const running = await inspectForUser(edge);
      if (running.owner !== 'foreign') return undefined;
      const merge = await mergeOf(running, args.import);
      const arriving = new Set(merge.arrivals.flatMap(({ host }) => namesOf(host)));
      const lost = running.sites().filter((site) => !everyName(changes.state).has(site) && !arriving.has(site));
      const importing = merge.arrivals.length > 0;
      return {
        bindings: [running.fingerprint(), merge.fingerprint],
        reply: {
          status: 'warning',
          title: "Replace Caddy's config?",
          text: sentences(
            `Caddy will serve Gatehouse's ${count(changes.state.host.size, 'host')}`,
            importing && `and ${merge.arrivals.length} imported from it`,
            'instead. Its admin listener stays as it is, and a copy of the old config is kept.',
            args.import !== false && summarise(merge),
          ),
          rows: [...lost.map((site) => ({ icon: '➖', text: `Stop serving ${site}` })), ...describeMerge(merge)],
          buttons: importing ? [WITHOUT_IMPORT] : [],
        },
      };
    },
    async run(args, { origin }) {
      const merge = await mergeOf(await inspectForUser(edge), args.import);
      // A change waits while Caddy is foreign, so the hosts go live in the very load that replaces the old sites.
      const { change } = await imports.apply(merge, origin);
      await changes.reconcile(origin.approved?.[0]);
      const { reply, data } = edgeResult(reconciler, parts);
      const text =
        change &&
        sentences(`Imported ${count(merge.arrivals.length, 'host')} as change #${change.id}.`, summarise(merge));
      return {
        data: { ...(data as object), change: change?.id ?? null, ...mergeData(merge) },
        reply: { ...reply, text, rows: [...(reply.rows ?? []), ...describeMerge(merge)] },
        failed: reconciler.status.condition !== 'live',
      };
    },
  });
};
