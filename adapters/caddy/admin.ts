import type { Readable } from 'node:stream';
import { Client } from 'undici';
import { codeOf, isResourceExhausted, messageOf } from '../../core/errors.ts';
import { endpointOf, parseAddress } from '../../core/model/values/address.ts';
import { CaddyRefused, CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { Dialer } from '../../core/nodes/dialer.ts';
import type { Redactor } from '../../core/secrets.ts';
import { byteSize, MIB, shorten } from '../../core/text/format.ts';
import type { ClockOffset } from './clock-offset.ts';

export type AdminAddress = { socket: string } | { origin: string };

interface AdminRequest {
  method: 'GET' | 'POST';
  path: string;
  body?: string;
  type?: string;
  timeout: number;
}

export const NOT_LISTENING = 'nothing listens on its admin address';
export const OUT_OF_RESOURCES = 'Gatehouse is short of sockets or memory';

const READ_TIMEOUT = 3000;
/** Thousands of hosts take a while to provision. */
const LOAD_TIMEOUT = 120_000;
/** For one answer from another machine, which could otherwise fill the bot's memory or never end. */
const REMOTE_LIMITS = { bytes: 128 * MIB, time: LOAD_TIMEOUT };

/** Caddy's admin API. Throws `CaddyRefused` for a rejected request and `CaddyUnreachable` when there is no answer. */
export class CaddyAdmin {
  /** On a socket, which Host is allowed depends on the version and on `admin.origins`. The one that works comes first. */
  #hosts: (string | undefined)[];

  constructor(
    readonly address: AdminAddress,
    private readonly redactor: Redactor,
    /** For a Caddy on another machine, where the address means what it does there. */
    private readonly dialer?: Dialer,
    private readonly clockOffset?: ClockOffset,
    private readonly limits = dialer && REMOTE_LIMITS,
  ) {
    this.#hosts = 'socket' in address ? ['', 'localhost', '127.0.0.1'] : [undefined];
  }

  get(path: string, timeout = READ_TIMEOUT): Promise<string> {
    return this.#call({ method: 'GET', path, timeout });
  }

  async load(config: string): Promise<void> {
    await this.#call({ method: 'POST', path: '/load', body: config, type: 'application/json', timeout: LOAD_TIMEOUT });
  }

  async stop(): Promise<void> {
    await this.#call({ method: 'POST', path: '/stop', timeout: LOAD_TIMEOUT });
  }

  /** Parses a Caddyfile to JSON, and changes nothing. */
  adapt(caddyfile: string): Promise<string> {
    return this.#call({
      method: 'POST',
      path: '/adapt',
      body: caddyfile,
      type: 'text/caddyfile',
      timeout: LOAD_TIMEOUT,
    });
  }

  async #call(call: AdminRequest): Promise<string> {
    let result = await this.#send(call, this.#hosts[0]);
    for (const host of this.#hosts.slice(1)) {
      if (result.status !== 403) break;
      result = await this.#send(call, host);
      if (result.status !== 403) this.#hosts = [host, ...this.#hosts.filter((other) => other !== host)];
    }
    if (result.status === 200) return result.text;
    const reason = shorten(this.redactor.mask(reasonIn(result.text)), 1000);
    if (result.status === 400 && call.method === 'POST') throw new CaddyRefused(reason);
    throw new CaddyUnreachable(`its admin API answered ${result.status} ${reason}`.trim());
  }

  /** Every load restarts the admin listener, so no connection is kept, and one cut by a restart is tried again. */
  async #send(call: AdminRequest, host: string | undefined, retries = 2): Promise<{ status: number; text: string }> {
    const client = this.#newClient();
    try {
      const { method, path, body, type, timeout } = call;
      const headers = { host, 'content-type': type };
      const answered = this.clockOffset?.measure();
      const response = await client.request({
        method,
        path,
        body,
        headers,
        headersTimeout: timeout,
        bodyTimeout: timeout,
      });
      answered?.(String(response.headers.date));
      const text = await (this.limits ? textWithin(this.limits, response.body) : response.body.text());
      return { status: response.statusCode, text };
    } catch (error) {
      if (error instanceof CaddyUnreachable) throw error;
      if (retries > 0 && /ECONNRESET|EPIPE|UND_ERR_SOCKET/.test(codeOf(error) ?? ''))
        return this.#send(call, host, retries - 1);
      await this.dialer?.confirm();
      throw new CaddyUnreachable(describeProblem(error));
    } finally {
      void client.destroy();
    }
  }

  #newClient(): Client {
    const { address, dialer } = this;
    const [origin, socketPath] = 'socket' in address ? ['http://localhost', address.socket] : [address.origin];
    if (!dialer) return new Client(origin, { socketPath, connect: { timeout: READ_TIMEOUT } });
    const to = socketPath ? { path: socketPath } : endpointOf(parseAddress(origin));
    return new Client(origin, { connect: (_options, done) => dialer.dial({ ...to, timeout: READ_TIMEOUT }, done) });
  }
}

async function textWithin({ bytes, time }: typeof REMOTE_LIMITS, body: Readable): Promise<string> {
  const timer = setTimeout(() => body.destroy(new CaddyUnreachable('its admin API did not finish its answer')), time);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > bytes) throw new CaddyUnreachable(`its admin API answered with more than ${byteSize(bytes)}`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  } finally {
    clearTimeout(timer);
  }
}

function reasonIn(text: string): string {
  try {
    return String((JSON.parse(text) as { error?: unknown }).error ?? text).replace(/^(loading (new )?config: )+/, '');
  } catch {
    return text.trim();
  }
}

function describeProblem(error: unknown): string {
  if (isResourceExhausted(error)) return OUT_OF_RESOURCES;
  const code = codeOf(error) ?? '';
  if (/ECONNREFUSED|ENOENT/.test(code)) return NOT_LISTENING;
  if (code === 'EACCES') return 'no permission to open its admin socket';
  return /TIMEOUT|TIMEDOUT/.test(code) ? 'its admin API timed out' : messageOf(error) || code;
}
