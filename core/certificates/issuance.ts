import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Cancel, type Clock, SECOND } from '../clock.ts';
import { type CertificateSubject, certificateSubjects, namesServedWith } from '../model/certificate-subjects.ts';
import { fingerprint } from '../model/edits.ts';
import type { State } from '../model/state.ts';
import { usesAcme } from '../model/tls-mode.ts';
import type { Features } from '../nodes/features.ts';
import type { IssuanceEvent } from '../nodes/log.ts';
import type { Reply } from '../reply.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import { failedMessage, type Issuance, issuedMessage } from './messages.ts';
import { missingFor } from './missing.ts';

/** Hosts that are added together get their certificates together, and share a message. */
const BATCH_WINDOW = 2 * SECOND;
const READ_UNTIL = 'certificate log read until';

/** Tells the chat when a certificate is issued or cannot be: once, and not on every retry. */
export class IssuanceNotifier {
  readonly #pending = new Map<string, IssuanceEvent & { isStandIn: boolean }>();
  #readUntil: number;
  #cancel: Cancel | undefined;

  constructor(
    private readonly source: StateSource,
    private readonly features: Pick<Features, 'known'>,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    // What Caddy logged while the bot was off is still to be announced. What it logged before that has been.
    this.#readUntil = Number(kv.get(READ_UNTIL) ?? 0);
    let before = source.state;
    source.onChange((state) => {
      // A host that comes back, or comes back to its mode, fails afresh.
      for (const subject of certificateSubjects(before).values())
        if (certificateSubjects(state).get(subject.domain)?.tls !== subject.tls) kv.delete(keyOf(subject));
      before = state;
    });
  }

  async onLogEvent(event: IssuanceEvent): Promise<void> {
    const subject = certificateSubjects(this.source.state).get(event.domain);
    if (event.at <= this.#readUntil || !subject || (!usesAcme(subject) && !event.failure)) return;
    // The local CA signs for a shared wildcard that is waiting, which is not the certificate that was asked for.
    const isStandIn =
      !subject.host &&
      !event.failure &&
      missingFor(this.source.state, subject, await this.features.known()) !== undefined;
    this.#pending.set(event.domain, { ...event, isStandIn });
    this.#cancel ??= this.clock.after(BATCH_WINDOW, () => this.#announce());
  }

  /** Why the last attempt failed, unless its settings have changed since. */
  failureOf(subject: CertificateSubject): string | undefined {
    const { settings, reason } = JSON.parse(this.kv.get(keyOf(subject)) ?? '{}') as Partial<
      Record<'settings' | 'reason', string>
    >;
    return settings && settings === settingsOf(this.source.state, subject) ? reason : undefined;
  }

  stop(): void {
    this.#cancel?.();
  }

  #announce(): void {
    const events = [...this.#pending.values()];
    this.#pending.clear();
    this.#cancel = undefined;
    this.#readUntil = Math.max(...events.map(({ at }) => at));
    this.transaction(() => {
      this.kv.set(READ_UNTIL, String(this.#readUntil));
      const fresh = events
        .flatMap((event) => {
          const subject = certificateSubjects(this.source.state).get(event.domain);
          return subject && !event.isStandIn ? { ...event, subject } : [];
        })
        .filter((issuance) => this.#record(issuance));
      this.#post(
        fresh.filter(({ failure }) => failure),
        failedMessage,
      );
      this.#post(
        fresh.filter(({ failure }) => !failure),
        issuedMessage,
      );
    });
  }

  /** Returns whether to announce it. A renewal that works is announced only if it had been failing. */
  #record({ subject, failure, renewal }: Issuance): boolean {
    const wasFailing = this.failureOf(subject) !== undefined;
    if (failure)
      this.kv.set(
        keyOf(subject),
        JSON.stringify({ settings: settingsOf(this.source.state, subject), reason: failure }),
      );
    else this.kv.delete(keyOf(subject));
    return failure ? !wasFailing : wasFailing || !renewal;
  }

  #post(events: Issuance[], messageFor: (events: Issuance[]) => Reply): void {
    if (events.length > 0)
      this.alerts.post({
        kind: 'certificate',
        hosts: namesServedWith(
          this.source.state,
          events.map(({ subject }) => subject),
        ),
        reply: messageFor(events),
      });
  }
}

function keyOf({ domain }: CertificateSubject): string {
  return `certificate failure ${domain}`;
}

function settingsOf(state: State, { tls, ca, email, provider }: CertificateSubject): string {
  return fingerprint([tls, ca, email, provider, state.dns.get(provider)]);
}
