import { distinct } from '../collections.ts';
import { type SwitchName, switchLabel } from '../model/switch.ts';
import { pathPrefix } from '../model/values/path.ts';
import type { WafEvent } from '../nodes/log.ts';
import type { Button, Reply } from '../reply.ts';
import { hostButtons } from '../routing/buttons.ts';
import { count, details, onOff, shorten, shortList } from '../text/format.ts';

const MAX_SHOWN = { rows: 6, buttons: 6 };

export interface WafDigestEntry extends WafEvent {
  blocked: boolean;
  times: number;
}

export function wafDigestMessage(entries: readonly WafDigestEntry[], total: number): Reply {
  const shown = entries.slice(0, MAX_SHOWN.rows);
  const verbs = distinct(entries.map(({ blocked }) => (blocked ? 'blocked' : 'would have blocked')));
  return {
    status: 'info',
    title: `The WAF ${verbs.join(' or ')} ${count(total, 'request')}`,
    rows: shown.map(({ host, path, client, rules, times }) => ({
      text: `${host}${shorten(path, 80)}`,
      detail: details(
        shortList(
          rules.map(({ id, message }) => `${id} ${message}`),
          3,
        ),
        `from ${client}`,
        times > 1 && `${times} times`,
      ),
    })),
    footer: 'Exclude a rule only for a request that was innocent.',
    buttons: [
      ...shown.flatMap(excludeButtons).slice(0, MAX_SHOWN.buttons),
      ...hostButtons(entries.map(({ host }) => host)),
    ],
  };
}

function excludeButtons({ host: domain, path: seen, rules }: WafDigestEntry): Button[] {
  const path = pathPrefix.safeParse(seen).data;
  if (!path || seen.endsWith('*') || rules.length === 0) return [];
  // One request often trips several rules, and is let through only once all of them are excluded.
  const ids = rules.map(({ id }) => String(id));
  return [
    {
      label: `Exclude ${shortList(ids, 2)} for ${shorten(path, 20)}`,
      command: 'waf exclude',
      args: { domain, rule: ids.join(','), path },
    },
  ];
}

export function switchExpiredMessage(name: SwitchName, on: boolean): Reply {
  return {
    status: 'info',
    title: `${switchLabel(name)}: back ${onOff(on)}`,
    text: 'Its time ran out, and nobody pressed Keep.',
    buttons: [{ label: 'Security', command: 'security status' }],
  };
}
