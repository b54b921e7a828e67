import { type Command, command, type Result } from '../../core/chat/command.ts';
import { type CaddyNode, CONDITION_TITLES, nodeParts } from '../../core/nodes/node.ts';
import type { Button } from '../../core/reply.ts';
import { PART_ICONS } from '../../core/status.ts';
import { count, isoTime, localTime, sentences } from '../../core/text/format.ts';

export const edgeStatus = (node: CaddyNode): Command =>
  command({
    name: 'edge status',
    help: 'Show whether Caddy runs what is wanted',
    role: 'viewer',
    readOnly: true,
    run: () => edgeResult(node),
  });

export function edgeResult(node: CaddyNode): Result {
  const { condition, reason, since, reconciles, loads } = node.status();
  const next: Button =
    condition === 'foreign'
      ? { label: 'Adopt…', command: 'edge adopt' }
      : { label: 'Check and repair', command: 'edge reconcile' };
  return {
    data: { condition, reason: reason ?? null, since: isoTime(since), reconciles, loads },
    reply: {
      status: condition === 'live' ? 'ok' : 'error',
      title: CONDITION_TITLES[condition],
      rows: nodeParts(node).map(({ part, name, state, detail }) => ({
        icon: PART_ICONS[state],
        ...(part === 'caddy' ? { text: detail } : { text: name, detail }),
      })),
      footer: sentences(
        `So since ${localTime(since)}.`,
        loads > 0 && `Its config was loaded ${count(loads, 'time')} since the bot started.`,
      ),
      buttons: [next, { label: 'Upgrade…', command: 'edge upgrade' }],
    },
  };
}
