import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Clock, HOUR, MINUTE, SECOND } from '../clock.ts';
import {
  type CertificateSubject,
  certificateSubjects,
  namesServedWith,
  subjectFor,
} from '../model/certificate-subjects.ts';
import { usesAcme } from '../model/tls-mode.ts';
import { sampleName } from '../model/values/domain.ts';
import type { FeatureSet, Features } from '../nodes/features.ts';
import type { ListenerClient } from '../nodes/listeners.ts';
import type { ServedCertificate } from '../nodes/served-certificate.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import { type CertificateStatus, expiryStage, stageTimes } from './expiry.ts';
import type { IssuanceNotifier } from './issuance.ts';
import { expiryMessage } from './messages.ts';
import { missingFor } from './missing.ts';

const AT_ONCE = 8;
/** A Caddy that was off needs a moment to renew what ran out meanwhile. */
const STARTUP_GRACE = 2 * MINUTE;
/** A host that was just added or enabled needs a moment to get its certificate. */
const ISSUANCE_GRACE = 20 * SECOND;

/** Knows what Caddy really serves for each name, by handshake, and warns once at each stage of an expiry. */
export class Certificates {
  readonly #served = new Map<string, ServedCertificate | undefined>();
  /** A review stands until it is due, or until the subject or its upload changes. */
  readonly #reviewed = new Map<string, { subject: CertificateSubject; uploaded: unknown; dueAt: number }>();
  /** When the first and the last of a name's failed handshakes in a row were. */
  readonly #misses = new Map<string, { first: number; last: number }>();
  readonly #startedAt: number;
  #features: FeatureSet | undefined;

  constructor(
    private readonly source: StateSource,
    private readonly node: { client: Pick<ListenerClient, 'handshake'>; features: Pick<Features, 'known'> },
    private readonly issuance: Pick<IssuanceNotifier, 'failureOf'>,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    this.#startedAt = clock.now();
  }

  subjects(): CertificateSubject[] {
    return [...certificateSubjects(this.source.state).values()];
  }

  async inspect(subjects: readonly CertificateSubject[]): Promise<CertificateStatus[]> {
    await this.#askForFeatures();
    const inspect = async (subject: CertificateSubject): Promise<CertificateStatus> => {
      const { domain, enabled } = subject;
      const served = await this.#handshake(domain);
      this.#served.set(domain, served);
      const now = this.clock.now();
      if (served || !enabled) this.#misses.delete(domain);
      else this.#misses.set(domain, { first: this.#misses.get(domain)?.first ?? now, last: now });
      return this.#statusOf(subject, served);
    };
    return pMap(subjects, inspect, { concurrency: AT_ONCE });
  }

  /** What a visitor who asks for this very name is served. Nothing for plain HTTP. */
  async inspectName(name: string): Promise<CertificateStatus | undefined> {
    const subject = subjectFor(this.source.state, name);
    if (!subject) return undefined;
    if (subject.domain === name) return (await this.inspect([subject]))[0];
    await this.#askForFeatures();
    return this.#statusOf(subject, await this.#handshake(name));
  }

  /** As last seen. It makes no connection. */
  known(): CertificateStatus[] {
    return this.subjects()
      .map((subject) => this.#statusOf(subject, this.#served.get(subject.domain)))
      .map((status) => (usesAcme(status.subject) ? status : { ...status, failure: undefined }));
  }

  /** The names that visitors cannot reach over HTTPS. */
  unserved(): string[] {
    const isOverdue = ({ first, last } = { first: 0, last: 0 }): boolean => last - first >= ISSUANCE_GRACE;
    return this.subjects()
      .filter(({ domain, enabled }) => enabled && isOverdue(this.#misses.get(domain)))
      .map(({ domain }) => domain);
  }

  /** Inspects the certificates that are due, and announces those that have reached a new stage. */
  async review(): Promise<void> {
    const [now, { state }] = [this.clock.now(), this.source];
    const uploaded = ({ domain, host }: CertificateSubject): unknown => state.certificate.get(host ?? domain);
    const isDue = (subject: CertificateSubject): boolean => {
      const seen = this.#reviewed.get(subject.domain);
      return (
        !seen || seen.dueAt <= now || !isDeepStrictEqual(seen.subject, subject) || seen.uploaded !== uploaded(subject)
      );
    };
    const names = certificateSubjects(state);
    for (const domain of this.#misses.keys()) if (!names.has(domain)) this.#misses.delete(domain);
    const statuses = await this.inspect(this.subjects().filter(isDue));
    const pastStartup = ({ subject }: CertificateStatus): boolean =>
      subject.tls === 'manual' || now - this.#startedAt >= STARTUP_GRACE;
    for (const status of statuses) {
      const { subject, served } = status;
      const [firstStage = 0] = served ? stageTimes(served) : [];
      const dueAt = Math.min(
        now + 6 * HOUR,
        Math.max(firstStage, now + (pastStartup(status) ? 10 * MINUTE : STARTUP_GRACE)),
      );
      this.#reviewed.set(subject.domain, {
        subject,
        dueAt: served || !subject.enabled ? dueAt : now,
        uploaded: uploaded(subject),
      });
    }
    this.transaction(() => {
      const fresh = statuses.filter((status) => pastStartup(status) && this.#reachedNewStage(status, now));
      if (fresh.length > 0)
        this.alerts.post({
          kind: 'certificate',
          hosts: namesServedWith(
            state,
            fresh.map(({ subject }) => subject),
          ),
          reply: expiryMessage(fresh, now),
        });
    });
  }

  async #handshake(name: string): Promise<ServedCertificate | undefined> {
    const answer = await this.node.client.handshake(sampleName(name));
    return 'kind' in answer ? undefined : answer;
  }

  /** Only a shared wildcard can be waiting for a module. */
  async #askForFeatures(): Promise<void> {
    if (this.source.state.wildcard.size > 0) this.#features = await this.node.features.known();
  }

  #statusOf(subject: CertificateSubject, served: ServedCertificate | undefined): CertificateStatus {
    const missing = subject.host ? undefined : missingFor(this.source.state, subject, this.#features);
    return { subject, served, failure: this.issuance.failureOf(subject), missing };
  }

  #reachedNewStage({ subject, served }: CertificateStatus, now: number): boolean {
    if (!served || !subject.enabled) return false;
    const [key, stage] = [`certificate stage ${subject.domain}`, expiryStage(served, now)];
    const announced = `${served.serial} ${stage}`;
    const isNew = stage > 0 && this.kv.get(key) !== announced;
    if (isNew) this.kv.set(key, announced);
    return isNew;
  }
}
