import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stringify as canonical } from 'safe-stable-stringify';
import type { Clock } from '../../core/clock.ts';
import type { PoolEntry } from '../../core/health/signals.ts';
import { type Edge, EdgeUnreachable, type Running } from '../../core/reconcile/edge.ts';
import type { Redactor } from '../../core/secrets.ts';
import { fingerprint } from '../../core/state/edits.ts';
import type { State } from '../../core/state/state.ts';
import { fileStamp } from '../../core/text/format.ts';
import type { CaddyAdmin } from './admin.ts';
import { detectFeatures, type Features } from './features.ts';
import type { Config } from './import/json.ts';
import { findSites } from './import/sites.ts';
import { markerOf, renderConfig } from './render/config.ts';
import type { RenderContext } from './render/context.ts';
import { type RunningConfig, sitesOf, withoutSecrets } from './running-config.ts';

const COPIES_KEPT = 20;

/** What is remembered of a config that Caddy showed, so that seeing it again costs no parsing. */
interface Seen {
  fingerprint: string;
  owner: Running['owner'];
  /** Caddy's own settings, which are not Gatehouse's to change. */
  kept: Pick<RunningConfig, 'admin' | 'storage'>;
  /** The fingerprint of all the rest, as `#render` would write it. */
  rest: string;
}

/** A Caddy, through its admin API. */
export class CaddyEdge implements Edge {
  #features: Features | undefined;
  #seen: Seen | undefined;
  #rendered = new WeakMap<State, { text: string; fingerprint: string }>();
  #lastLoaded: string | undefined;
  #renderedRanges: unknown;

  constructor(
    private readonly admin: CaddyAdmin,
    private readonly context: Omit<RenderContext, 'features'>,
    private readonly copiesDirectory: string,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
  ) {}

  async inspect(): Promise<Running> {
    const text = await this.admin.get('/config/').catch((error: unknown) => {
      this.#features = undefined;
      throw error;
    });
    const seen = this.#take(text);
    const features = await this.#detect();
    return {
      owner: seen.owner,
      receipt: seen.rest,
      matches: (state) => this.#render(state, features).fingerprint === seen.rest,
      replaceWith: (state) => this.#load(state, features, seen),
      keepCopy: () => this.#keepCopy(parseConfig(text), seen.owner),
      sites: () => sitesOf(parseConfig(text)),
      importable: () => findSites(parse<Config>(text) ?? {}, this.context),
      fingerprint: () => seen.fingerprint,
    };
  }

  async pool(): Promise<Map<string, PoolEntry>> {
    const upstreams = parse<{ address: string; num_requests: number; fails: number }[]>(
      await this.admin.get('/reverse_proxy/upstreams'),
    );
    return new Map(
      (upstreams ?? []).map(({ address, num_requests, fails }) => [address, { requests: num_requests, fails }]),
    );
  }

  #take(text: string): Seen {
    const whole = fingerprint(text);
    if (this.#seen?.fingerprint === whole) return this.#seen;
    const config = parseConfig(text);
    const { admin, storage, ...rest } = config;
    const ours = config.apps?.http?.['@id'] === markerOf(this.context.installation);
    const owner = ours ? 'gatehouse' : sitesOf(config).length > 0 ? 'foreign' : 'nobody';
    this.#seen = { fingerprint: whole, owner, kept: { admin, storage }, rest: fingerprint(canonical(rest)) };
    // Something else has been at it, and may have put another Caddy in its place.
    if (this.#seen.rest !== this.#lastLoaded) this.#features = undefined;
    return this.#seen;
  }

  async #detect(): Promise<Features> {
    if (!this.#features) {
      this.#features = await detectFeatures(this.admin);
      this.#rendered = new WeakMap();
    }
    return this.#features;
  }

  #render(state: State, features: Features): { text: string; fingerprint: string } {
    if (this.#renderedRanges !== this.context.bans?.ranges) this.#rendered = new WeakMap();
    this.#renderedRanges = this.context.bans?.ranges;
    const known = this.#rendered.get(state);
    if (known) return known;
    const text = canonical(renderConfig(state, { ...this.context, features })) ?? '';
    const rendered = { text, fingerprint: fingerprint(text) };
    this.#rendered.set(state, rendered);
    return rendered;
  }

  async #load(state: State, features: Features, { kept }: Seen): Promise<string> {
    const rendered = this.#render(state, features);
    const keptFields = JSON.stringify(kept).slice(1, -1);
    // Spliced as text, to spare writing megabytes of JSON a second time.
    const text = keptFields ? `{${keptFields},${rendered.text.slice(1)}` : rendered.text;
    await this.admin.load(text);
    this.#lastLoaded = rendered.fingerprint;
    // Caddy sorts keys too, so it usually shows this very text next. Anything else is parsed as ever.
    this.#seen = { fingerprint: fingerprint(`${text}\n`), owner: 'gatehouse', kept, rest: rendered.fingerprint };
    return rendered.fingerprint;
  }

  async #keepCopy(config: RunningConfig, owner: Running['owner']): Promise<string> {
    const prefix = owner === 'foreign' ? 'adopted' : 'drift';
    const path = join(
      this.copiesDirectory,
      `${prefix}-${fileStamp(this.clock.now())}-${fingerprint(config).slice(0, 6)}.json`,
    );
    await mkdir(this.copiesDirectory, { recursive: true });
    await writeFile(path, `${this.redactor.mask(withoutSecrets(config))}\n`, { mode: 0o600 });
    const drifts = (await readdir(this.copiesDirectory)).filter((name) => name.startsWith('drift-')).sort();
    for (const name of drifts.slice(0, -COPIES_KEPT)) await rm(join(this.copiesDirectory, name));
    return path;
  }
}

export function parseConfig(text: string): RunningConfig {
  return parse<RunningConfig>(text) ?? {};
}

function parse<Shape>(text: string): Shape | null {
  try {
    return JSON.parse(text) as Shape | null;
  } catch {
    throw new EdgeUnreachable("what answers on its admin address is not Caddy's admin API");
  }
}
