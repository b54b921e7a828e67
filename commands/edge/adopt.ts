import { type Command, command } from '../../core/chat/command.ts';
import { type Edge, inspectForUser } from '../../core/reconcile/edge.ts';
import type { Reconciler } from '../../core/reconcile/reconciler.ts';
import type { Changes } from '../../core/state/changes.ts';
import type { StatusSource } from '../../core/status.ts';
import { count } from '../../core/text/format.ts';
import { edgeResult } from './status.ts';

export const edgeAdopt = (changes: Changes, edge: Edge, reconciler: Reconciler, parts: StatusSource): Command =>
  command({
    name: 'edge adopt',
    help: 'Take over a Caddy that runs a config Gatehouse did not write',
    role: 'admin',
    async approval() {
      const running = await inspectForUser(edge);
      if (running.owner !== 'foreign') return undefined;
      const lost = running.sites().filter((site) => !changes.state.host.has(site));
      return {
        bindings: [running.fingerprint()],
        reply: {
          status: 'warning',
          title: "Replace Caddy's config?",
          text: `Caddy will serve Gatehouse's ${count(changes.state.host.size, 'host')} instead. Its admin listener stays as it is, and a copy of the old config is kept.`,
          rows: lost.map((site) => ({ icon: '➖', text: `Stop serving ${site}` })),
        },
      };
    },
    async run(_, { origin }) {
      await changes.reconcile(origin.approved?.[0]);
      return { ...edgeResult(reconciler, parts), failed: reconciler.status.condition !== 'live' };
    },
  });
