import { distinct, groupBy } from '../collections.ts';
import { showNodeButton } from '../nodes/wording.ts';
import type { Button, Reply, Row } from '../reply.ts';
import { count, details, formatDuration, shorten, shortList, withCommas } from '../text/format.ts';
import type { Ban } from './api.ts';

const MAX_SHOWN = 8;

export const CHECK_BUTTON: Button = { label: 'Check CrowdSec', command: 'crowdsec status' };

/** One row for all the bans of one range. */
export function banRow(range: string, bans: readonly Ban[], now: number): Row {
  const until = bans.reduce((latest, ban) => Math.max(latest, ban.until), now);
  const reasons = distinct(bans.map(({ reason }) => shorten(reason, 200)));
  const origins = distinct(bans.map(({ origin }) => origin));
  return {
    icon: '⛔',
    text: range,
    detail: details(shortList(reasons, 3), `${formatDuration(until - now)} left`, shortList(origins)),
  };
}

export function unbanButton(range: string, label = 'Unban'): Button {
  return { label, command: 'ban remove', args: { range } };
}

export function newBansMessage(bans: readonly Ban[], now: number): Reply {
  const groups = [...groupBy(bans, ({ range }) => range)];
  const shown = groups.slice(0, MAX_SHOWN);
  const only = groups.length === 1 ? groups[0]?.[0] : undefined;
  const hidden = groups.length - shown.length;
  return {
    status: 'info',
    title: `CrowdSec banned ${only ?? count(groups.length, 'address', 'addresses')}`,
    rows: shown.map(([range, same]) => banRow(range, same, now)),
    footer: hidden > 0 ? `And ${withCommas(hidden)} more.` : undefined,
    buttons: only
      ? [unbanButton(only)]
      : [...shown.map(([range]) => unbanButton(range, `Unban ${range}`)), { label: 'All bans', command: 'ban list' }],
  };
}

export function crowdSecDownMessage(reason: string): Reply {
  return {
    status: 'error',
    title: 'CrowdSec is down',
    text: `${reason}\nTraffic flows and known bans hold, but nobody new is banned.`,
    buttons: [CHECK_BUTTON],
  };
}

export function bansMissingMessage(node: string, reason: string): Reply {
  return {
    status: 'error',
    title: `Bans do not reach ${node}`,
    text: reason,
    buttons: [showNodeButton(node)],
  };
}

export const CROWDSEC_RECOVERED = 'CrowdSec recovered';
