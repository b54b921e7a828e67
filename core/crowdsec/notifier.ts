import type { Alerts } from '../alerts/alerts.ts';
import type { OngoingAlerts } from '../alerts/ongoing.ts';
import { type Clock, SECOND } from '../clock.ts';
import { keyOn } from '../nodes/journal.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import { type Ban, isLocal, OWN_ORIGIN } from './api.ts';
import type { NodeBans } from './enforcer.ts';
import { bansMissingMessage, CROWDSEC_RECOVERED, crowdSecDownMessage, newBansMessage } from './messages.ts';

const ANNOUNCED_UP_TO = 'crowdsec told up to';
/** A key in the database, so its wording stays. */
const DOWN = 'crowdsec trouble';
const MISSING = 'bans missing';
/** After one message, further bans are gathered for this long. */
const BATCH_WINDOW = 10 * SECOND;

/** Decides when the alert chats are told of new bans, of CrowdSec being down, and of a node that lacks the bans. */
export class CrowdSecNotifier {
  #quietUntil = 0;
  #reviewed: readonly Ban[] | undefined;
  #nodes: readonly string[] = [];

  constructor(
    private readonly alerts: Alerts,
    private readonly ongoing: OngoingAlerts,
    private readonly kv: KeyValueStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  /** Posts the local bans that nobody has been told of, also those from while the bot was down. */
  announceNewBans(bans: readonly Ban[]): void {
    const now = this.clock.now();
    if (bans === this.#reviewed || now < this.#quietUntil) return;
    const newest = bans.reduce((highest, { id }) => Math.max(highest, id), 0);
    // The bans that exist at the first start are not announced.
    const announcedUpTo = Number(this.kv.get(ANNOUNCED_UP_TO) ?? newest);
    const local = bans.filter(isLocal);
    const known = new Set(local.filter(({ id }) => id <= announcedUpTo).map(({ range }) => range));
    // Whoever typed /ban add has had their answer.
    const fresh = local.filter(({ range, origin }) => !known.has(range) && origin !== OWN_ORIGIN);
    this.transaction(() => {
      this.kv.set(ANNOUNCED_UP_TO, String(newest));
      if (fresh.length > 0) this.alerts.post({ kind: 'security', reply: newBansMessage(fresh, now) });
    });
    this.#reviewed = bans;
    if (fresh.length > 0) this.#quietUntil = now + BATCH_WINDOW;
  }

  /** Takes every remote node that is to have the bans. The alerts of all others are over. */
  followNodes(nodes: readonly NodeBans[]): void {
    const names = nodes.map(({ node }) => node);
    for (const node of this.#nodes) if (!names.includes(node)) this.ongoing.clear(keyOn(node, MISSING));
    this.#nodes = names;
    for (const { node, inForce, failure } of nodes) {
      const alert = keyOn(node, MISSING);
      if (failure) this.ongoing.raise(alert, { kind: 'security', reply: bansMissingMessage(node, failure) });
      else if (inForce) this.ongoing.clear(alert, `Bans are in force on ${node} again`);
    }
  }

  down(reason: string): void {
    this.ongoing.raise(DOWN, { kind: 'security', reply: crowdSecDownMessage(reason) });
  }

  recovered(): void {
    this.ongoing.clear(DOWN, CROWDSEC_RECOVERED);
  }

  switchedOff(): void {
    this.ongoing.clear(DOWN);
  }
}
