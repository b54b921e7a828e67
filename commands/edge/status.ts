import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { Button } from '../../core/chat/reply.ts';
import type { EdgeCondition, Reconciler } from '../../core/reconcile/reconciler.ts';
import { PART_ICONS, type StatusSource } from '../../core/status.ts';
import { count, isoTime, localTime } from '../../core/text/format.ts';

const TITLES: Record<EdgeCondition, string> = {
  starting: 'Caddy is starting',
  live: 'Caddy runs the wanted config',
  unreachable: 'Caddy is unreachable',
  foreign: 'Caddy runs a foreign config',
  refused: 'Caddy refuses the wanted config',
};

export const edgeStatus = (reconciler: Reconciler, parts: StatusSource): Command =>
  command({
    name: 'edge status',
    help: 'Show whether Caddy runs what is wanted',
    role: 'viewer',
    readOnly: true,
    run: () => edgeResult(reconciler, parts),
  });

export function edgeResult(reconciler: Reconciler, parts: StatusSource): Result {
  const { condition, reason, since, reconciles, loads } = reconciler.status;
  const next: Button =
    condition === 'foreign'
      ? { label: 'Adopt…', command: 'edge adopt' }
      : { label: 'Reconcile now', command: 'edge reconcile' };
  return {
    data: { condition, reason: reason ?? null, since: isoTime(since), reconciles, loads },
    reply: {
      status: condition === 'live' ? 'ok' : 'error',
      title: TITLES[condition],
      rows: parts().map(({ name, state, detail }) => ({ icon: PART_ICONS[state], text: name, detail })),
      footer: `So since ${localTime(since)}. ${count(reconciles, 'reconcile')} and ${count(loads, 'load')} since the bot started.`,
      buttons: [next],
    },
  };
}
