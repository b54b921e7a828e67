import type { Alerts } from '../alerts/alerts.ts';
import type { Reply } from '../chat/reply.ts';
import { type Cancel, type Clock, SECOND } from '../clock.ts';
import type { Host } from '../routing/model.ts';
import { everyName } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import { fingerprint } from '../state/edits.ts';
import type { State } from '../state/state.ts';
import type { Memory, Transaction } from '../storage.ts';
import { count } from '../text/format.ts';
import { usesAcme } from './rules.ts';

/** A line of Caddy's log about getting a certificate. */
export interface IssuanceEvent {
  at: number;
  domain: string;
  renewal: boolean;
  /** The CA's reason. Absent when it worked. */
  failure?: string;
}

/** Hosts that are added together get their certificates together, and share a message. */
const GATHER = 2 * SECOND;
const READ_UNTIL = 'certificate log read until';
const MOST_ROWS = 10;

/** Tells the chat when a certificate is issued or cannot be: once, and not on every retry. */
export class Issuance {
  readonly #heard = new Map<string, IssuanceEvent>();
  #readUntil: number;
  #cancel: Cancel | undefined;

  constructor(
    private readonly source: StateSource,
    private readonly alerts: Alerts,
    private readonly memory: Memory,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    // What Caddy logged while the bot was off is news. What it logged before that has been told.
    this.#readUntil = Number(memory.get(READ_UNTIL) ?? 0);
    let before = source.state;
    source.onChange((state) => {
      // A host that comes back, or comes back to its mode, fails afresh.
      for (const host of everyName(before).values())
        if (everyName(state).get(host.domain)?.tls !== host.tls) memory.delete(keyOf(host));
      before = state;
    });
  }

  hear(event: IssuanceEvent): void {
    const host = everyName(this.source.state).get(event.domain);
    if (event.at <= this.#readUntil || !host || (!usesAcme(host) && !event.failure)) return;
    this.#heard.set(event.domain, event);
    this.#cancel ??= this.clock.after(GATHER, () => this.#tell());
  }

  /** Why the last attempt failed, unless the host's settings have changed since. */
  failureOf(host: Host): string | undefined {
    const { settings, reason } = JSON.parse(this.memory.get(keyOf(host)) ?? '{}') as Partial<
      Record<'settings' | 'reason', string>
    >;
    return settings && settings === settingsOf(this.source.state, host) ? reason : undefined;
  }

  stop(): void {
    this.#cancel?.();
  }

  #tell(): void {
    const events = [...this.#heard.values()];
    this.#heard.clear();
    this.#cancel = undefined;
    this.#readUntil = Math.max(...events.map(({ at }) => at));
    this.transaction(() => {
      this.memory.set(READ_UNTIL, String(this.#readUntil));
      const news = events.filter((event) => this.#record(event));
      this.#post(
        news.filter(({ failure }) => failure),
        failedMessage,
      );
      this.#post(
        news.filter(({ failure }) => !failure),
        issuedMessage,
      );
    });
  }

  /** Says whether it is news. A renewal that works is not, unless it had been failing. */
  #record({ domain, failure, renewal }: IssuanceEvent): boolean {
    const host = everyName(this.source.state).get(domain);
    if (!host) return false;
    const wasFailing = this.failureOf(host) !== undefined;
    if (failure)
      this.memory.set(keyOf(host), JSON.stringify({ settings: settingsOf(this.source.state, host), reason: failure }));
    else this.memory.delete(keyOf(host));
    return failure ? !wasFailing : wasFailing || !renewal;
  }

  #post(events: IssuanceEvent[], word: (events: IssuanceEvent[]) => Reply): void {
    if (events.length > 0)
      this.alerts.post({ kind: 'certificate', hosts: events.map(({ domain }) => domain), reply: word(events) });
  }
}

function keyOf({ domain }: Host): string {
  return `certificate failure ${domain}`;
}

function settingsOf(state: State, { tls, ca, email, provider }: Host): string {
  return fingerprint([tls, ca, email, provider, state.dns.get(provider)]);
}

function failedMessage(events: IssuanceEvent[]): Reply {
  const what = events.every(({ renewal }) => renewal) ? 'renewal' : 'issuance';
  return {
    status: 'error',
    title: `Certificate ${what} failed for ${subjectOf(events)}`,
    rows: events.slice(0, MOST_ROWS).map(({ domain, failure }) => ({ text: domain, detail: failure })),
    footer: 'Caddy keeps trying. The next word comes when it works.',
    buttons: [
      events.length === 1
        ? { label: 'Test the host', command: 'host test', args: { domain: subjectOf(events) } }
        : { label: 'Certificates', command: 'cert list' },
    ],
  };
}

function issuedMessage(events: IssuanceEvent[]): Reply {
  return {
    status: 'ok',
    title: `Certificate ${events.every(({ renewal }) => renewal) ? 'renewed' : 'issued'} for ${subjectOf(events)}`,
    rows: events.length > 1 ? events.slice(0, MOST_ROWS).map(({ domain }) => ({ text: domain })) : [],
    buttons: [{ label: 'Certificates', command: 'cert list' }],
  };
}

function subjectOf(events: readonly IssuanceEvent[]): string {
  return events.length === 1 && events[0] ? events[0].domain : count(events.length, 'host');
}
