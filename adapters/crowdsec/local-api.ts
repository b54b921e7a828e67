import { Agent, type Dispatcher, request } from 'undici';
import { z } from 'zod';
import { type Clock, SECOND } from '../../core/clock.ts';
import {
  type ApiIdentity,
  ApiUnreachable,
  type BanChanges,
  CredentialsRejected,
  type Detection,
  type LocalApi,
  OWN_ORIGIN,
} from '../../core/crowdsec/api.ts';
import { codeOf, messageOf } from '../../core/errors.ts';
import { isSingleAddress } from '../../core/model/values/ranges.ts';
import type { Redactor } from '../../core/secrets.ts';
import { shorten } from '../../core/text/format.ts';
import { mayBeCutShort, parseStream, readStream } from './decisions.ts';

/** CrowdSec rejects a correct password unless this has the form name/version. */
const USER_AGENT = 'gatehouse/1';
const TIMEOUT = { usual: 10 * SECOND, fullPull: 60 * SECOND };

export interface LocalApiCredentials {
  url: string;
  bouncerKey: string;
  /** Without one, bans are enforced but cannot be made or lifted. */
  machine: { id: string; password: string } | undefined;
}

interface LocalApiRequest {
  method?: Dispatcher.HttpMethod;
  headers?: Record<string, string>;
  body?: unknown;
  timeout?: number;
}

const session = z.object({ token: z.string() });
const alerts = z
  .array(
    z.object({
      id: z.number(),
      created_at: z.string(),
      scenario: z.string(),
      events_count: z.number(),
      source: z.object({ value: z.string() }),
      decisions: z.array(z.unknown()).nullish(),
    }),
  )
  .nullable();

export class CrowdSecApi implements LocalApi {
  readonly #agent = new Agent();
  #token: string | undefined;

  constructor(
    /** Throws while there is nothing to talk to. */
    private readonly access: () => LocalApiCredentials,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
  ) {}

  async pull(extent: 'all' | 'changes'): Promise<BanChanges> {
    const all = extent === 'all';
    // Left to merge the decisions of one address, CrowdSec would hide that a shorter ban outlives a lifted one.
    const path = `decisions/stream?startup=${all}&dedup=false`;
    const stream = parseStream(await this.#asBouncer(path, all ? TIMEOUT.fullPull : undefined));
    if (!all || !mayBeCutShort(stream)) return readStream(stream, this.clock.now());
    // The plain list is read in one piece, and so reports a failure by its status.
    const listed = await this.#asBouncer('decisions?scopes=ip,range', TIMEOUT.fullPull);
    return readStream(parseStream({ new: listed, deleted: null }), this.clock.now());
  }

  async ban(range: string, duration: number, reason: string): Promise<void> {
    const now = new Date(this.clock.now()).toISOString();
    const subject = { scope: isSingleAddress(range) ? 'Ip' : 'Range', value: range };
    const decision = { ...subject, type: 'ban', origin: OWN_ORIGIN, scenario: reason, duration: `${duration}ms` };
    // A decision can only be made as part of an alert, and an alert must have all of these.
    const alert = {
      source: subject,
      decisions: [decision],
      scenario: reason,
      message: reason,
      start_at: now,
      stop_at: now,
      scenario_hash: '',
      scenario_version: '',
      events: [],
      events_count: 1,
      capacity: 0,
      leakspeed: '0',
      simulated: false,
    };
    await this.#asMachine('alerts', { method: 'POST', body: [alert] });
  }

  async lift(id: number): Promise<void> {
    await this.#asMachine(`decisions/${id}`, { method: 'DELETE' });
  }

  async detections(limit: number): Promise<Detection[]> {
    const found = alerts.parse(await this.#asMachine(`alerts?limit=${limit}&include_capi=false`)) ?? [];
    return found.map((alert) => ({
      id: alert.id,
      at: Date.parse(alert.created_at),
      source: alert.source.value,
      scenario: alert.scenario,
      events: alert.events_count,
      banned: Boolean(alert.decisions?.length),
    }));
  }

  async verify(identity: ApiIdentity): Promise<void> {
    await (identity === 'machine' ? this.#logIn() : this.#asBouncer('decisions?ip=127.0.0.1'));
  }

  close(): void {
    void this.#agent.destroy();
  }

  #asBouncer(path: string, timeout?: number): Promise<unknown> {
    return this.#call('bouncer', path, { headers: { 'x-api-key': this.access().bouncerKey }, timeout });
  }

  async #asMachine(path: string, call: LocalApiRequest = {}): Promise<unknown> {
    const send = (token: string): Promise<unknown> =>
      this.#call('machine', path, { ...call, headers: { authorization: `Bearer ${token}` } });
    try {
      if (this.#token) return await send(this.#token);
    } catch (error) {
      // A token lasts an hour, or until CrowdSec restarts.
      if (!(error instanceof CredentialsRejected)) throw error;
    }
    return send(await this.#logIn());
  }

  async #logIn(): Promise<string> {
    const { machine } = this.access();
    if (!machine) {
      throw new Error('That needs a machine login: set CROWDSEC_MACHINE_ID and CROWDSEC_MACHINE_PASSWORD.');
    }
    const body = { machine_id: machine.id, password: machine.password };
    this.#token = session.parse(await this.#call('machine', 'watchers/login', { method: 'POST', body })).token;
    return this.#token;
  }

  async #call(identity: ApiIdentity, path: string, call: LocalApiRequest): Promise<unknown> {
    const url = this.access().url.replace(/\/+$/, '');
    const where = `CrowdSec's API at ${new URL(url).host}`;
    const { status, text } = await this.#send(`${url}/v1/${path}`, call).catch((error: unknown) => {
      throw new ApiUnreachable(`${where} does not answer (${codeOf(error) ?? messageOf(error)}).`);
    });
    if (status === 401 || status === 403) {
      const what = identity === 'bouncer' ? 'the bouncer key' : "the machine's id or password";
      throw new CredentialsRejected(`${where} rejects ${what}.`);
    }
    try {
      if (status < 300) return JSON.parse(text);
    } catch {
      // Some other server, which the message below will show.
    }
    throw new Error(`${where} answered ${status}: ${shorten(this.redactor.mask(text).trim(), 200)}`);
  }

  async #send(
    url: string,
    { method, headers, body, timeout }: LocalApiRequest,
  ): Promise<{ status: number; text: string }> {
    const answer = await request(url, {
      method: method ?? 'GET',
      headers: { ...headers, 'user-agent': USER_AGENT, 'content-type': 'application/json' },
      body: body === undefined ? undefined : JSON.stringify(body),
      signal: AbortSignal.timeout(timeout ?? TIMEOUT.usual),
      dispatcher: this.#agent,
    });
    return { status: answer.statusCode, text: await answer.body.text() };
  }
}
