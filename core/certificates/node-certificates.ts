import pMap from 'p-map';
import { type Clock, SECOND } from '../clock.ts';
import type { CertificateSubject } from '../model/certificate-subjects.ts';
import { sampleName } from '../model/values/domain.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { FeatureSet } from '../nodes/features.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { ServedCertificate } from '../nodes/served-certificate.ts';

const AT_ONCE = 8;
/** A host that was just added or enabled needs a moment to get its certificate. */
const ISSUANCE_GRACE = 20 * SECOND;

/** What one node was last seen to serve for each name. */
export class NodeCertificates {
  readonly #served = new Map<string, ServedCertificate | undefined>();
  /** When the first and the last of a name's failed handshakes in a row were. */
  readonly #misses = new Map<string, { first: number; last: number }>();
  #features: FeatureSet | undefined;

  constructor(
    private readonly node: Pick<CaddyNode, 'name' | 'client' | 'features' | 'status'>,
    private readonly clock: Clock,
  ) {}

  get name(): string {
    return this.node.name;
  }

  get features(): FeatureSet | undefined {
    return this.#features;
  }

  /** Another machine may go on serving while it cannot be reached from here, so nothing is known of it. */
  get isAway(): boolean {
    return this.name !== LOCAL_NODE && ['unreachable', 'starting'].includes(this.node.status().condition);
  }

  async askForFeatures(): Promise<void> {
    if (!this.isAway) this.#features = await this.node.features.known();
  }

  async inspect(subjects: readonly CertificateSubject[]): Promise<void> {
    let hangs = false;
    const inspect = async ({ domain, enabled }: CertificateSubject): Promise<void> => {
      const answer = hangs || this.isAway ? undefined : await this.node.client.handshake(sampleName(domain));
      // Waiting for each of its names in turn would hold up what the other nodes have to show.
      if (answer && 'kind' in answer && answer.kind === 'timeout' && this.name !== LOCAL_NODE) hangs = true;
      const [served, now] = [answer && !('kind' in answer) ? answer : undefined, this.clock.now()];
      this.#served.set(domain, served);
      if (served || !enabled || this.isAway) this.#misses.delete(domain);
      else this.#misses.set(domain, { first: this.#misses.get(domain)?.first ?? now, last: now });
    };
    await pMap(subjects, inspect, { concurrency: AT_ONCE });
  }

  /** Asks for a name that has no certificate of its own, and remembers nothing. */
  async handshake(name: string): Promise<ServedCertificate | undefined> {
    const answer = this.isAway ? undefined : await this.node.client.handshake(sampleName(name));
    return answer && !('kind' in answer) ? answer : undefined;
  }

  served(domain: string): ServedCertificate | undefined {
    return this.#served.get(domain);
  }

  isUnserved(domain: string): boolean {
    const { first, last } = this.#misses.get(domain) ?? { first: 0, last: 0 };
    return !this.isAway && last - first >= ISSUANCE_GRACE;
  }

  keepOnly(domains: ReadonlyMap<string, unknown>): void {
    for (const domain of this.#misses.keys()) if (!domains.has(domain)) this.#misses.delete(domain);
  }
}
