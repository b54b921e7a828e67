import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Clock } from '../../core/clock.ts';
import { sameItems } from '../../core/collections.ts';
import { fingerprint } from '../../core/model/edits.ts';
import type { State } from '../../core/model/state.ts';
import { withTimedSwitchesOn } from '../../core/model/switch.ts';
import {
  type CaddyApi,
  CaddyUnreachable,
  type PoolEntry,
  type RenderInput,
  type RunningConfig,
} from '../../core/nodes/caddy-api.ts';
import type { Redactor } from '../../core/secrets.ts';
import { yieldIfMany } from '../../core/slices.ts';
import { parseJson } from '../../core/text/decode.ts';
import { fileStamp } from '../../core/text/format.ts';
import type { CaddyAdmin } from './admin.ts';
import type { CaddyFeatures, DetectedFeatures } from './features.ts';
import { markerOf, renderConfig } from './render/config.ts';
import type { RenderContext } from './render/context.ts';
import type { Json } from './render/json.ts';
import { serialize } from './render/serialize.ts';
import { SiteCache } from './render/site-cache.ts';
import { type CaddyJson, redactConfig, sitesOf } from './running-config.ts';

const COPIES_KEPT = 20;
const BYTES_SENT_PER_MS = 20_000;

/** What the config depends on among the files of Caddy's machine. */
export interface CaddyFiles {
  /** The probe socket, where Caddy can have one. */
  readonly path: string | undefined;
  /** Gatehouse is another user there, in Caddy's group. */
  readonly groupAccess?: boolean;
  /** Brings those two up to date, given Caddy's `admin` settings. */
  locate(admin: Json | undefined): Promise<void> | void;
  /** Puts in place the files that this config names. */
  beforeLoad?(config: string): Promise<void>;
}

/** What is remembered of a config that Caddy showed, so that seeing it again costs no parsing. */
interface ParsedRunning {
  fingerprint: string;
  owner: RunningConfig['owner'];
  /** Caddy's own settings, which are not Gatehouse's to change. */
  kept: Pick<CaddyJson, 'admin' | 'storage'>;
  /** The fingerprint of all the rest, as `#render` would write it. */
  configHash: string;
}

/** A config that Gatehouse wrote, less Caddy's own settings. */
export interface RenderedConfig {
  text: string;
  hash: string;
  /** The same as it would be with a master key that opens nothing. */
  withoutSecrets(): Promise<string>;
}

const NO_SECRETS: RenderContext['secrets'] = { open: () => undefined, dns: () => undefined };

const anObject = z.looseObject({});

/** As much of each answer as is read. Caddy writes `null` for what is empty. */
const ANSWERS = {
  config: z.object({
    apps: z.object({ http: z.object({ servers: z.record(z.string(), anObject).nullish() }).nullish() }).nullish(),
  }),
  ca: z.object({ root_certificate: z.string().optional() }),
  upstreams: z.array(z.object({ address: z.string(), num_requests: z.number(), fails: z.number() })),
};

/** A Caddy, through its admin API. */
export class CaddyController implements CaddyApi {
  #seen: ParsedRunning | undefined;
  readonly #rendered = new WeakMap<State, RenderedConfig & { from: unknown[] }>();
  readonly #sites = new SiteCache();
  #lastLoaded: string | undefined;

  constructor(
    private readonly admin: CaddyAdmin,
    private readonly features: CaddyFeatures,
    private readonly context: Omit<RenderContext, 'features' | 'probeSocket' | 'groupAccess'>,
    private readonly copiesDirectory: string,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
    private readonly files?: CaddyFiles,
    /** Called whenever Caddy is known to run a wanted config, with the config to fall back on. */
    private readonly onServed?: (config: RenderedConfig) => Promise<void>,
  ) {}

  async inspect(upcoming?: RenderInput): Promise<RunningConfig> {
    const shown = this.admin.get('/config/').catch((error: unknown) => {
      this.features.invalidate();
      throw error;
    });
    const { lastSeen } = this.features;
    if (upcoming && lastSeen) await onceSent(shown, 0).then(() => this.#render(upcoming, lastSeen));
    const text = await shown;
    const seen = withinDepth(() => this.#parse(text));
    const features = await this.features.detected();
    await this.files?.locate(seen.kept.admin);
    return {
      owner: seen.owner,
      json: text,
      fingerprint: seen.fingerprint,
      configHash: seen.configHash,
      hashOf: async (input) => {
        const { hash } = await this.#render(input, features);
        if (hash === seen.configHash) await this.#served(input, features);
        return hash;
      },
      replaceWith: (input) => this.#load(input, features, seen),
      saveCopy: () => this.#saveCopy(parseConfig(text), seen.owner),
      sites: () => sitesOf(parseConfig(text)),
    };
  }

  adapt(caddyfile: string): Promise<string> {
    return this.admin.adapt(caddyfile);
  }

  async localRoot(): Promise<string> {
    const root = parse(ANSWERS.ca, await this.admin.get('/pki/ca/local'))?.root_certificate;
    if (!root) throw new CaddyUnreachable('its admin API gave no root certificate');
    return root;
  }

  async upstreams(): Promise<Map<string, PoolEntry>> {
    const upstreams = parse(ANSWERS.upstreams, await this.admin.get('/reverse_proxy/upstreams'));
    return new Map(
      (upstreams ?? []).map(({ address, num_requests, fails }) => [address, { requests: num_requests, fails }]),
    );
  }

  #parse(text: string): ParsedRunning {
    const whole = fingerprint(text);
    if (this.#seen?.fingerprint === whole) return this.#seen;
    const config = parseConfig(text);
    const { admin, storage, ...rest } = config;
    const ours = config.apps?.http?.['@id'] === markerOf(this.context.installation);
    const owner = ours ? 'gatehouse' : sitesOf(config).length > 0 ? 'foreign' : 'nobody';
    this.#seen = { fingerprint: whole, owner, kept: { admin, storage }, configHash: fingerprint(serialize(rest)) };
    // Someone else changed it, and may have put another Caddy in its place.
    if (this.#seen.configHash !== this.#lastLoaded) this.features.invalidate();
    return this.#seen;
  }

  async #render(input: RenderInput, features: DetectedFeatures): Promise<RenderedConfig> {
    const probeSocket = this.files?.path;
    const groupAccess = this.files?.groupAccess && features.has('file_modes');
    const from = [
      features,
      probeSocket,
      groupAccess,
      input.bannedRanges,
      input.draining,
      input.outOfRotation,
      input.withoutKeepAlive,
      input.acceptedNames,
      input.dialing,
    ];
    const known = this.#rendered.get(input.state);
    if (known && sameItems(known.from, from)) return known;
    const renderWith = async (secrets: RenderContext['secrets']): Promise<string> => {
      const config = await renderConfig(
        input,
        { ...this.context, secrets, features, probeSocket, groupAccess },
        this.#sites,
      );
      await yieldIfMany(input.state.host.size);
      const text = serialize(config);
      await yieldIfMany(input.state.host.size);
      return text;
    };
    const { secrets, wereUsed } = watched(this.context.secrets);
    const text = await renderWith(secrets);
    const withoutSecrets = async (): Promise<string> => (wereUsed() ? renderWith(NO_SECRETS) : text);
    const rendered = { from, text, hash: fingerprint(text), withoutSecrets };
    this.#rendered.set(input.state, rendered);
    return rendered;
  }

  async #load(input: RenderInput, features: DetectedFeatures, { kept }: ParsedRunning): Promise<void> {
    const rendered = await this.#render(input, features);
    const keptFields = JSON.stringify(kept).slice(1, -1);
    // Spliced as text, to spare writing megabytes of JSON a second time.
    const text = keptFields ? `{${keptFields},${rendered.text.slice(1)}` : rendered.text;
    await this.files?.beforeLoad?.(text);
    const loaded = this.admin.load(text);
    // Caddy sorts keys too, so what it shows next is usually known. Anything else is parsed as usual.
    const shownNext = await onceSent(loaded, text.length).then(() => fingerprint(asGoWrites(text)));
    await loaded;
    this.#lastLoaded = rendered.hash;
    await this.#served(input, features);
    this.#seen = { fingerprint: shownNext, owner: 'gatehouse', kept, configHash: rendered.hash };
  }

  async #served(input: RenderInput, features: DetectedFeatures): Promise<void> {
    await this.onServed?.(await this.#render({ ...input, state: withTimedSwitchesOn(input.state) }, features));
  }

  async #saveCopy(config: CaddyJson, owner: RunningConfig['owner']): Promise<string> {
    const prefix = owner === 'foreign' ? 'adopted' : 'drift';
    const path = join(
      this.copiesDirectory,
      `${prefix}-${fileStamp(this.clock.now())}-${fingerprint(config).slice(0, 6)}.json`,
    );
    await mkdir(this.copiesDirectory, { recursive: true });
    await writeFile(path, `${this.redactor.mask(redactConfig(config))}\n`, { mode: 0o600 });
    const drifts = (await readdir(this.copiesDirectory)).filter((name) => name.startsWith('drift-')).sort();
    for (const name of drifts.slice(0, -COPIES_KEPT)) await rm(join(this.copiesDirectory, name));
    return path;
  }
}

/** Waits until a request of this size has probably left, so that work can be done while Caddy does its own. */
function onceSent(request: Promise<unknown>, bytes: number): Promise<unknown> {
  return Promise.race([request, sleep(2 + bytes / BYTES_SENT_PER_MS)]);
}

function watched(source: RenderContext['secrets']) {
  let used = false;
  const noted = <Secret>(secret: Secret): Secret => {
    used ||= secret !== undefined;
    return secret;
  };
  const secrets: RenderContext['secrets'] = {
    open: (sealed) => noted(source.open(sealed)),
    dns: (state, provider) => noted(source.dns(state, provider)),
  };
  return { secrets, wereUsed: () => used };
}

/** Go's JSON encoder escapes what HTML would read, and ends with a line break. */
function asGoWrites(json: string): string {
  const escaped = json.replace(
    /[<>&\u2028\u2029]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `${escaped}\n`;
}

export function parseConfig(text: string): CaddyJson {
  return (parse(ANSWERS.config, text) as CaddyJson | null) ?? {};
}

function withinDepth<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof RangeError ? new CaddyUnreachable('its config is nested too deeply to read') : error;
  }
}

/** Gives the whole answer, with the fields that the shape does not name. */
function parse<Shape>(shape: z.ZodType<Shape>, text: string): Shape | null {
  const answer = parseJson(text);
  if (answer === null || shape.safeParse(answer).success) return answer as Shape | null;
  throw new CaddyUnreachable("what answers on its admin address is not Caddy's admin API");
}
