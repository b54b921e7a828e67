import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { groupBy } from '../collections.ts';
import { type CertificateSubject, certificateSubjects, namesServedWith } from '../model/certificate-subjects.ts';
import { fingerprint } from '../model/edits.ts';
import { stateOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import { usesAcme } from '../model/tls-mode.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { keyOn } from '../nodes/journal.ts';
import type { IssuanceEvent } from '../nodes/log.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Reply } from '../reply.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import { failedMessage, type Issuance, issuedMessage } from './messages.ts';
import { missingFor } from './missing.ts';
import type { StorageSharing } from './storage-sharing.ts';

/** Hosts that are added together get their certificates together, and share a message. */
const BATCH_WINDOW = 2 * SECOND;
/** Nodes with a storage each get a certificate each, and one message does for all that get it within this time. */
const SAME_ISSUANCE = 10 * MINUTE;
/** Stored for each node, as its log has the times of its own clock. */
const READ_UNTIL = 'certificate log read until';

type NodeEvent = IssuanceEvent & { node: string; isStandIn: boolean };

/** `reason` alone is how the failure of the local node was once stored. */
interface StoredFailure {
  settings?: string;
  reason?: string;
  reasons?: [node: string, reason: string][];
}

/** Tells the chat when a certificate is issued or cannot be: once, and not on every retry or for every node. */
export class IssuanceNotifier {
  readonly #pending = new Map<string, NodeEvent>();
  readonly #lastIssued = new Map<string, { node: string; at: number }>();
  #cancel: Cancel | undefined;

  constructor(
    private readonly source: StateSource,
    private readonly nodes: Pick<Nodes, 'get' | 'onlyLocal'>,
    private readonly sharing: Pick<StorageSharing, 'between'>,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    let before = source.state;
    source.onChange((state) => {
      this.#forgetGone(before, state);
      before = state;
    });
  }

  async onLogEvent(node: string, event: IssuanceEvent): Promise<void> {
    const subject = this.#subjectOn(node, event.domain);
    if (!subject || (!usesAcme(subject) && !event.failure)) return;
    // What Caddy logged while the bot was off is still to be announced. What it logged before that has been.
    if (event.at <= Number(this.kv.get(keyOn(node, READ_UNTIL)) ?? 0)) return;
    // The local CA signs for a shared wildcard that is waiting, which is not the certificate that was asked for.
    const isStandIn =
      !subject.host &&
      !event.failure &&
      missingFor(this.source.state, subject, await this.nodes.get(node)?.features.known()) !== undefined;
    this.#pending.set(`${node} ${event.domain}`, { ...event, node, isStandIn });
    this.#cancel ??= this.clock.after(BATCH_WINDOW, () => this.#announce());
  }

  /** Why the node's last attempt failed, unless the settings have changed since. */
  failureOf(subject: CertificateSubject, node: string): string | undefined {
    return this.#failuresOf(subject).get(node);
  }

  stop(): void {
    this.#cancel?.();
  }

  /** A host that comes back, or comes back to its mode, fails afresh. */
  #forgetGone(before: State, after: State): void {
    const remaining = certificateSubjects(after);
    this.transaction(() => {
      for (const subject of certificateSubjects(before).values()) {
        if (remaining.get(subject.domain)?.tls === subject.tls) continue;
        this.kv.delete(keyOf(subject));
        this.#lastIssued.delete(subject.domain);
      }
    });
  }

  #subjectOn(node: string, domain: string): CertificateSubject | undefined {
    return this.nodes.get(node) && certificateSubjects(stateOn(this.source.state, node)).get(domain);
  }

  #failuresOf(subject: CertificateSubject): Map<string, string> {
    const { settings, reason = '', reasons } = JSON.parse(this.kv.get(keyOf(subject)) ?? '{}') as StoredFailure;
    if (!settings || settings !== settingsOf(this.source.state, subject)) return new Map();
    return new Map((reasons ?? [[LOCAL_NODE, reason]]).filter(([node]) => this.#subjectOn(node, subject.domain)));
  }

  #announce(): void {
    const events = [...this.#pending.values()];
    this.#pending.clear();
    this.#cancel = undefined;
    this.transaction(() => {
      for (const [node, own] of groupBy(events, (event) => event.node))
        this.kv.set(keyOn(node, READ_UNTIL), String(Math.max(...own.map(({ at }) => at))));
      const real = events.filter(({ node, domain, isStandIn }) => !isStandIn && this.#subjectOn(node, domain));
      const fresh = [...groupBy(real, ({ domain }) => domain)].flatMap(([domain, reports]) => {
        const subject = certificateSubjects(this.source.state).get(domain);
        return (subject && this.#record(subject, reports)) ?? [];
      });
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

  /** Returns what to announce of one name, if anything. A renewal that works is announced only if it had been failing. */
  #record(subject: CertificateSubject, reports: readonly NodeEvent[]): Issuance | undefined {
    const before = this.#failuresOf(subject);
    const after = new Map(before);
    const successes = reports.filter(({ failure }) => !failure);
    for (const { node, failure } of reports) if (failure) after.set(node, failure);
    // A node that finds the certificate in its storage logs nothing, so another's success must end its failure.
    for (const node of after.keys())
      if (successes.some((success) => this.sharing.between(success.node, node) !== 'separate')) after.delete(node);
    const stored: StoredFailure = { settings: settingsOf(this.source.state, subject), reasons: [...after] };
    if (after.size > 0) this.kv.set(keyOf(subject), JSON.stringify(stored));
    else this.kv.delete(keyOf(subject));

    const failing = [...after.keys()];
    const failed = before.size === 0 && reports.find(({ node }) => after.has(node));
    if (failed) return { ...failed, subject, nodes: this.nodes.onlyLocal ? undefined : failing };
    const recovered = [...before.keys()].some((node) => !after.has(node));
    const [issued] = successes;
    if (!issued || !(recovered || (!issued.renewal && !this.#wasJustIssuedElsewhere(issued)))) return undefined;
    this.#lastIssued.set(subject.domain, { node: issued.node, at: this.clock.now() });
    return { ...issued, subject, stillFailing: failing };
  }

  #wasJustIssuedElsewhere({ domain, node }: NodeEvent): boolean {
    const last = this.#lastIssued.get(domain);
    return last !== undefined && last.node !== node && this.clock.now() - last.at < SAME_ISSUANCE;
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
