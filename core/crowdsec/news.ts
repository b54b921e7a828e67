import type { Alerts } from '../alerts/alerts.ts';
import type { Conditions } from '../alerts/conditions.ts';
import type { Button, Reply, Row } from '../chat/reply.ts';
import { type Clock, SECOND } from '../clock.ts';
import { distinct, groupBy } from '../collections.ts';
import type { Memory, Transaction } from '../storage.ts';
import { count, details, shorten, some, span } from '../text/format.ts';
import { type Ban, isLocal, OWN_ORIGIN } from './api.ts';

const TOLD_UP_TO = 'crowdsec told up to';
const TROUBLE = 'crowdsec trouble';
/** After one message, further bans are gathered for this long. */
const GATHER = 10 * SECOND;
const MOST_SHOWN = 8;

export const CHECK_BUTTON: Button = { label: 'Check CrowdSec', command: 'crowdsec status' };

/** What the alert chats hear of CrowdSec. */
export class CrowdSecNews {
  #quietUntil = 0;
  #reviewed: readonly Ban[] | undefined;

  constructor(
    private readonly alerts: Alerts,
    private readonly conditions: Conditions,
    private readonly memory: Memory,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  /** Posts the local bans that nobody has been told of, also those from while the bot was down. */
  review(bans: readonly Ban[]): void {
    const now = this.clock.now();
    if (bans === this.#reviewed || now < this.#quietUntil) return;
    const newest = bans.reduce((highest, { id }) => Math.max(highest, id), 0);
    // What is there at the first meeting is not news.
    const told = Number(this.memory.get(TOLD_UP_TO) ?? newest);
    const local = bans.filter(isLocal);
    const known = new Set(local.filter(({ id }) => id <= told).map(({ range }) => range));
    // Whoever typed /ban add has had their answer.
    const fresh = local.filter(({ range, origin }) => !known.has(range) && origin !== OWN_ORIGIN);
    this.transaction(() => {
      this.memory.set(TOLD_UP_TO, String(newest));
      if (fresh.length > 0) this.alerts.post({ kind: 'security', reply: announcement(fresh, now) });
    });
    this.#reviewed = bans;
    if (fresh.length > 0) this.#quietUntil = now + GATHER;
  }

  trouble(reason: string): void {
    this.conditions.raise(TROUBLE, {
      kind: 'security',
      reply: {
        status: 'error',
        title: 'CrowdSec is down',
        text: `${reason}\nTraffic flows and known bans hold, but nobody new is banned.`,
        buttons: [CHECK_BUTTON],
      },
    });
  }

  working(): void {
    this.conditions.clear(TROUBLE, 'CrowdSec recovered');
  }

  switchedOff(): void {
    this.conditions.clear(TROUBLE);
  }
}

/** One row for all the bans of one range. */
export function banRow(range: string, bans: readonly Ban[], now: number): Row {
  const until = bans.reduce((latest, ban) => Math.max(latest, ban.until), now);
  const reasons = distinct(bans.map(({ reason }) => shorten(reason, 200)));
  const origins = distinct(bans.map(({ origin }) => origin));
  return { icon: '⛔', text: range, detail: details(some(reasons, 3), `${span(until - now)} left`, some(origins)) };
}

export function unbanButton(range: string, label = 'Unban'): Button {
  return { label, command: 'ban remove', args: { range } };
}

function announcement(bans: readonly Ban[], now: number): Reply {
  const groups = [...groupBy(bans, ({ range }) => range)];
  const shown = groups.slice(0, MOST_SHOWN);
  const only = groups.length === 1 ? groups[0]?.[0] : undefined;
  const hidden = groups.length - shown.length;
  return {
    status: 'warning',
    title: `CrowdSec banned ${only ?? count(groups.length, 'address', 'addresses')}`,
    rows: shown.map(([range, same]) => banRow(range, same, now)),
    footer: hidden > 0 ? `And ${hidden.toLocaleString('en')} more.` : undefined,
    buttons: only
      ? [unbanButton(only)]
      : [...shown.map(([range]) => unbanButton(range, `Unban ${range}`)), { label: 'All bans', command: 'ban list' }],
  };
}
