import { isDeepStrictEqual } from 'node:util';
import { PROVIDER_NAMES } from '../../core/certificates/dns-providers.ts';
import { groupBy } from '../../core/collections.ts';
import { CaddyRefused, CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { Feature, Features } from '../../core/nodes/features.ts';
import type { CaddyAdmin } from './admin.ts';

/** These are used where Caddy has them, and need no refusal where it does not. */
type DetectedFeature =
  | Feature
  | 'stream_close_delay'
  | 'weights'
  | 'regexp_placeholders'
  | 'drops_lookalikes'
  | 'file_modes'
  | 'dial_files'
  | 'long_host_lists';

export type DetectedFeatures = ReadonlySet<DetectedFeature>;

const MODULES: Partial<Record<Feature, string>> = {
  waf: 'http.handlers.waf',
  ratelimit: 'http.handlers.rate_limit',
  trusted_proxies: 'http.ip_sources.static',
  native_h2c: 'http.reverse_proxy.transport.http with timeouts for h2c',
};

const site = (body: string): string => `trial.test {\n${body}\n}\n`;

/**
 * Stands in for what no option shows: that h2c keeps to timeouts and reloads, that a header's regexp takes
 * placeholders, and that sockets and logs take a mode.
 */
const NEEDS_2_11 = '{\n servers {\n keepalive_idle 1m\n}\n}\n';

/**
 * Stands in for two mends that came with no option: from 2.11.1 a long list of hosts finds a name typed with capitals,
 * and from 2.11.4 reading a file no longer allocates 1 MiB.
 */
const NEEDS_2_11_5 = '{\n servers {\n expected_underscore_headers a_b\n}\n}\n';

/** For each thing that some Caddy lacks, a Caddyfile that names it. */
const TEST_CADDYFILES: readonly (readonly [DetectedFeature, string])[] = [
  ['stream_close_delay', site('reverse_proxy a:1 {\n stream_close_delay 1m\n}')],
  ['weights', site('reverse_proxy a:1 b:1 {\n lb_policy weighted_round_robin 1 2\n}')],
  ['waf', site('coraza_waf')],
  ['ratelimit', site('rate_limit')],
  ['trusted_proxies', '{\n servers {\n trusted_proxies static 10.0.0.1\n trusted_proxies_strict\n}\n}\n'],
  ['native_h2c', NEEDS_2_11],
  ['regexp_placeholders', NEEDS_2_11],
  ['file_modes', NEEDS_2_11],
  ['drops_lookalikes', '{\n servers {\n expected_dot_headers a.b\n}\n}\n'],
  ['dial_files', NEEDS_2_11_5],
  ['long_host_lists', NEEDS_2_11_5],
  ...PROVIDER_NAMES.map((name) => [`dns ${name}`, site(`tls {\n dns ${name}\n}`)] as const),
];

/** Any other error comes from the module itself, which is therefore there. */
const UNKNOWN = /module not registered|unrecognized/;

export class CaddyFeatures implements Features {
  #lastSeen: DetectedFeatures | undefined;
  /** Counted, so that an answer which began before an invalidation is not kept as fresh. */
  #invalidations = 0;
  #freshAt: number | undefined;

  constructor(
    private readonly admin: Pick<CaddyAdmin, 'adapt'>,
    readonly upgradeButton?: Features['upgradeButton'],
  ) {}

  get lastSeen(): DetectedFeatures | undefined {
    return this.#lastSeen;
  }

  /** Returns the same object until the features change. Throws `CaddyUnreachable` if Caddy is asked and is down. */
  async detected(): Promise<DetectedFeatures> {
    if (this.#lastSeen && this.#freshAt === this.#invalidations) return this.#lastSeen;
    const askedAt = this.#invalidations;
    const found = await detectFeatures(this.admin);
    if (!this.#lastSeen || !isDeepStrictEqual(found, this.#lastSeen)) this.#lastSeen = found;
    this.#freshAt = askedAt;
    return this.#lastSeen;
  }

  /** Another Caddy may have taken this one's place. */
  invalidate(): void {
    this.#invalidations++;
  }

  known(): Promise<DetectedFeatures | undefined> {
    return this.detected().catch((error: unknown) => {
      if (error instanceof CaddyUnreachable) return this.#lastSeen;
      throw error;
    });
  }

  refresh(): Promise<DetectedFeatures | undefined> {
    this.invalidate();
    return this.known();
  }

  moduleOf(feature: Feature): string {
    return MODULES[feature] ?? feature.replace('dns ', 'dns.providers.');
  }

  howToGet(feature: Feature): string {
    if (feature === 'trusted_proxies') return 'An admin can upgrade it to Caddy 2.8 or later, which has that.';
    if (feature === 'native_h2c') return 'An admin can upgrade it to Caddy 2.11 or later, which has that.';
    return 'An admin can add it by upgrading Caddy.';
  }
}

/** Asks Caddy what it can do. The admin API gives neither a version nor a list of modules. */
async function detectFeatures(admin: Pick<CaddyAdmin, 'adapt'>): Promise<DetectedFeatures> {
  const features = new Set<DetectedFeature>();
  for (const [caddyfile, trials] of groupBy(TEST_CADDYFILES, ([, text]) => text)) {
    if (await knows(admin, caddyfile)) for (const [feature] of trials) features.add(feature);
  }
  return features;
}

async function knows(admin: Pick<CaddyAdmin, 'adapt'>, caddyfile: string): Promise<boolean> {
  try {
    await admin.adapt(caddyfile);
    return true;
  } catch (error) {
    if (!(error instanceof CaddyRefused)) throw error;
    return !UNKNOWN.test(error.message);
  }
}
