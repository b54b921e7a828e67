import type { Alerts } from '../alerts/alerts.ts';
import type { Reply } from '../chat/reply.ts';
import { type Clock, DAY, HOUR, MINUTE } from '../clock.ts';
import { inKeyOrder, mapFew } from '../collections.ts';
import type { Visitor } from '../health/walk.ts';
import { sampleName } from '../routing/domain.ts';
import type { Host } from '../routing/model.ts';
import { everyName } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import type { Memory, Transaction } from '../storage.ts';
import { count, sentences, span } from '../text/format.ts';
import type { Issuance } from './issuance.ts';
import { usesAcme } from './rules.ts';
import type { CertificateFacts, ServedCertificate } from './served.ts';

export interface Sighting {
  host: Host;
  /** Absent when the handshake failed. */
  served: ServedCertificate | undefined;
  /** Why the last attempt to get or renew it failed. */
  failure: string | undefined;
}

const STAGES = ['fine', 'nearing expiry', 'about to expire', 'expired'] as const;
const AT_ONCE = 8;
/** A Caddy that was off needs a moment to renew what ran out meanwhile. */
const HEAD_START = 2 * MINUTE;

/**
 * When each stage after `fine` begins. Caddy renews with a third of the lifetime left, so at a sixth the
 * renewal is overdue, whether the certificate lives for hours or for a year.
 */
function stageTimes({ notBefore, notAfter }: CertificateFacts): number[] {
  const lifetime = notAfter - notBefore;
  return [notAfter - Math.min(lifetime / 6, 30 * DAY), notAfter - Math.min(lifetime / 30, 3 * DAY), notAfter];
}

export function stageOf(facts: CertificateFacts, now: number): number {
  return stageTimes(facts).filter((time) => now >= time).length;
}

/** Knows what Caddy really serves for each host, by handshake, and warns once at each stage of an expiry. */
export class Certificates {
  readonly #served = new Map<string, ServedCertificate | undefined>();
  /** A review stands until it is due, or until the host or its upload changes. */
  readonly #reviewed = new Map<string, { host: Host; uploaded: unknown; dueAt: number }>();
  readonly #startedAt: number;

  constructor(
    private readonly source: StateSource,
    private readonly visitor: Pick<Visitor, 'handshake'>,
    private readonly issuance: Pick<Issuance, 'failureOf'>,
    private readonly alerts: Alerts,
    private readonly memory: Memory,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    this.#startedAt = clock.now();
  }

  hosts(): Host[] {
    return inKeyOrder(everyName(this.source.state)).filter((host) => host.tls !== 'off');
  }

  look(hosts: readonly Host[]): Promise<Sighting[]> {
    return mapFew(hosts, AT_ONCE, async (host) => {
      const answer = await this.visitor.handshake(sampleName(host.domain));
      const sighting = { host, served: 'kind' in answer ? undefined : answer, failure: this.issuance.failureOf(host) };
      this.#served.set(host.domain, sighting.served);
      return sighting;
    });
  }

  /** As last seen. Asks nobody. */
  known(): Sighting[] {
    return this.hosts().map((host) => ({
      host,
      served: this.#served.get(host.domain),
      failure: usesAcme(host) ? this.issuance.failureOf(host) : undefined,
    }));
  }

  /** Looks at the certificates whose turn it is, and tells of those that have reached a new stage. */
  async review(): Promise<void> {
    const [now, { state }] = [this.clock.now(), this.source];
    const isDue = (host: Host): boolean => {
      const seen = this.#reviewed.get(host.domain);
      return !seen || seen.dueAt <= now || seen.host !== host || seen.uploaded !== state.certificate.get(host.domain);
    };
    const sightings = await this.look(this.hosts().filter(isDue));
    const ripe = ({ host }: Sighting): boolean => host.tls === 'manual' || now - this.#startedAt >= HEAD_START;
    for (const sighting of sightings) {
      const { host, served } = sighting;
      const [firstStage = 0] = served ? stageTimes(served) : [];
      const dueAt = Math.min(now + 6 * HOUR, Math.max(firstStage, now + (ripe(sighting) ? 10 * MINUTE : HEAD_START)));
      this.#reviewed.set(host.domain, { host, dueAt, uploaded: state.certificate.get(host.domain) });
    }
    this.transaction(() => {
      const news = sightings.filter((sighting) => ripe(sighting) && this.#reachedNewStage(sighting, now));
      if (news.length > 0)
        this.alerts.post({
          kind: 'certificate',
          hosts: news.map(({ host }) => host.domain),
          reply: expiryMessage(news, now),
        });
    });
  }

  #reachedNewStage({ host, served }: Sighting, now: number): boolean {
    if (!served || !host.enabled) return false;
    const [key, stage] = [`certificate stage ${host.domain}`, stageOf(served, now)];
    const told = `${served.serial} ${stage}`;
    const isNews = stage > 0 && this.memory.get(key) !== told;
    if (isNews) this.memory.set(key, told);
    return isNews;
  }
}

export function timeLeft({ notAfter }: CertificateFacts, now: number): string {
  if (notAfter <= now) return `expired ${span(now - notAfter)} ago`;
  return `${notAfter - now >= 2 * DAY ? count(Math.floor((notAfter - now) / DAY), 'day') : span(notAfter - now)} left`;
}

function expiryMessage(sightings: readonly Sighting[], now: number): Reply {
  const worst = Math.max(...sightings.map(({ served }) => (served ? stageOf(served, now) : 0)));
  const subject =
    sightings.length === 1
      ? `The certificate of ${sightings[0]?.host.domain} is`
      : `${sightings.length} certificates are`;
  return {
    status: worst > 1 ? 'error' : 'warning',
    title: `${subject} ${STAGES[worst]}`,
    rows: sightings.slice(0, 10).map(({ host, served, failure }) => ({
      text: `${host.domain}: ${served && timeLeft(served, now)}`,
      detail:
        host.tls === 'manual'
          ? 'Give it a new one with /cert upload.'
          : sentences('Caddy should have renewed it by now.', failure),
    })),
    buttons: [{ label: 'Certificates', command: 'cert list' }],
  };
}
