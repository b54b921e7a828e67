import { isDeepStrictEqual } from 'node:util';
import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Clock, HOUR, MINUTE } from '../clock.ts';
import { distinct, memoize } from '../collections.ts';
import {
  type CertificateSubject,
  certificateSubjects,
  namesServedWith,
  subjectFor,
} from '../model/certificate-subjects.ts';
import { stateOn } from '../model/placement.ts';
import { usesAcme } from '../model/tls-mode.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { ServedCertificate } from '../nodes/served-certificate.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import {
  type CertificateFacts,
  type CertificateStatus,
  expiryStage,
  type NodeCertificate,
  onEachNode,
  stageTimes,
  worstOf,
} from './expiry.ts';
import type { IssuanceNotifier } from './issuance.ts';
import { expiryMessage, onNodes } from './messages.ts';
import { missingFor } from './missing.ts';
import { NodeCertificates } from './node-certificates.ts';

/** A Caddy that was off needs a moment to renew what ran out meanwhile. */
const STARTUP_GRACE = 2 * MINUTE;

/** Knows what each node really serves for each name, by handshake, and warns once at each stage of an expiry. */
export class Certificates {
  readonly #seenOn = memoize((node: CaddyNode) => new NodeCertificates(node, this.clock));
  /** A review stands until it is due, or until the subject, its upload or the nodes that can be asked change. */
  readonly #reviewed = new Map<string, { basis: unknown[]; dueAt: number }>();
  readonly #startedAt: number;

  constructor(
    private readonly source: StateSource,
    private readonly nodes: Pick<Nodes, 'all' | 'onlyLocal'>,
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
    await Promise.all(
      this.nodes
        .all()
        .map(this.#seenOn)
        .map(async (node) => {
          await this.#askForFeatures(node);
          await node.inspect(subjects.filter(({ domain }) => this.#subjectsOn(node).has(domain)));
        }),
    );
    return subjects.map((subject) => this.#lastSeen(subject));
  }

  /** What a visitor who asks for this very name is served. Nothing for plain HTTP. */
  async inspectName(name: string): Promise<CertificateStatus | undefined> {
    const { state } = this.source;
    const subject = subjectFor(state, name);
    if (!subject) return undefined;
    if (subject.domain === name) return (await this.inspect([subject]))[0];
    const nodes = this.#nodesWith(subject).filter((node) => subjectFor(stateOn(state, node.name), name));
    const inspect = async (node: NodeCertificates): Promise<NodeCertificate> => {
      await this.#askForFeatures(node);
      return this.#factsOn(node, subject, await node.handshake(name));
    };
    return this.#statusOf(subject, await Promise.all(nodes.map(inspect)));
  }

  /** As last seen. It makes no connection. */
  known(): CertificateStatus[] {
    return this.subjects()
      .map((subject) => this.#lastSeen(subject))
      .map((status) => (usesAcme(status.subject) ? status : { ...status, failure: undefined }));
  }

  /** The names that visitors cannot reach over HTTPS, and with several nodes, where. */
  unserved(): string[] {
    return this.subjects().flatMap((subject) => {
      const { domain, enabled } = subject;
      const nodes = enabled ? this.#nodesWith(subject).filter((node) => node.isUnserved(domain)) : [];
      if (nodes.length === 0) return [];
      return onNodes(domain, this.nodes.onlyLocal ? undefined : nodes.map(({ name }) => name));
    });
  }

  /** Inspects the certificates that are due, and announces those that have reached a new stage. */
  async review(): Promise<void> {
    const [now, { state }] = [this.clock.now(), this.source];
    const basisOf = (subject: CertificateSubject): unknown[] => [
      subject,
      state.certificate.get(subject.host ?? subject.domain),
      this.#nodesWith(subject).map(({ name, isAway }) => isAway || name),
    ];
    const bases = new Map(this.subjects().map((subject) => [subject, basisOf(subject)]));
    const isDue = (subject: CertificateSubject): boolean => {
      const seen = this.#reviewed.get(subject.domain);
      return !seen || seen.dueAt <= now || !isDeepStrictEqual(seen.basis, bases.get(subject));
    };
    for (const node of this.nodes.all().map(this.#seenOn)) node.keepOnly(this.#subjectsOn(node));
    const statuses = await this.inspect(this.subjects().filter(isDue));
    const pastStartup = ({ subject }: CertificateStatus): boolean =>
      subject.tls === 'manual' || now - this.#startedAt >= STARTUP_GRACE;
    for (const status of statuses) {
      const { subject, served } = status;
      const firstStage = Math.min(...onEachNode(status).flatMap(({ served }) => (served ? stageTimes(served) : [])));
      const dueAt = Math.min(
        now + 6 * HOUR,
        Math.max(served ? firstStage : 0, now + (pastStartup(status) ? 10 * MINUTE : STARTUP_GRACE)),
      );
      this.#reviewed.set(subject.domain, {
        basis: bases.get(subject) ?? [],
        dueAt: served || !subject.enabled ? dueAt : now,
      });
    }
    this.transaction(() => {
      const fresh = statuses.filter(pastStartup).flatMap((status) => this.#atNewStage(status, now) ?? []);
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

  #subjectsOn({ name }: NodeCertificates): ReadonlyMap<string, CertificateSubject> {
    return certificateSubjects(stateOn(this.source.state, name));
  }

  #nodesWith({ domain }: CertificateSubject): NodeCertificates[] {
    return this.nodes
      .all()
      .map(this.#seenOn)
      .filter((node) => this.#subjectsOn(node).has(domain));
  }

  /** Only a shared wildcard can be waiting for a module. */
  async #askForFeatures(node: NodeCertificates): Promise<void> {
    if (this.source.state.wildcard.size > 0) await node.askForFeatures();
  }

  #lastSeen(subject: CertificateSubject): CertificateStatus {
    const nodes = this.#nodesWith(subject).map((node) => this.#factsOn(node, subject, node.served(subject.domain)));
    return this.#statusOf(subject, nodes);
  }

  #factsOn(node: NodeCertificates, subject: CertificateSubject, served?: ServedCertificate): NodeCertificate {
    return {
      node: node.name,
      away: node.isAway,
      served: node.isAway ? undefined : served,
      failure: this.issuance.failureOf(subject, node.name),
      missing: subject.host ? undefined : missingFor(this.source.state, subject, node.features),
    };
  }

  #statusOf(subject: CertificateSubject, nodes: NodeCertificate[]): CertificateStatus {
    return { subject, ...worstOf(nodes), ...(!this.nodes.onlyLocal && { nodes }) };
  }

  /** The status on the nodes whose certificate has reached a stage that was not announced, whichever node served it then. */
  #atNewStage(status: CertificateStatus, now: number): CertificateStatus | undefined {
    const key = `certificate stage ${status.subject.domain}`;
    const stageOf = ({ served }: CertificateFacts): string[] =>
      served && expiryStage(served, now) > 0 ? [`${served.serial} ${expiryStage(served, now)}`] : [];
    const stages = status.subject.enabled ? onEachNode(status).flatMap(stageOf) : [];
    if (stages.length === 0) return undefined;
    const announced = this.kv.get(key)?.split(',') ?? [];
    const isNew = (facts: CertificateFacts): boolean => stageOf(facts).some((stage) => !announced.includes(stage));
    if (!onEachNode(status).some(isNew)) return undefined;
    // A node that showed nothing may come back with what was announced.
    const kept = onEachNode(status).every(({ served }) => served) ? [] : announced;
    this.kv.set(key, distinct([...kept, ...stages]).join());
    return status.nodes ? this.#statusOf(status.subject, status.nodes.filter(isNew)) : status;
  }
}
