import { type Dispatcher, errors } from 'undici';
import { isResourceExhausted } from '../../core/errors.ts';
import { endpointOf } from '../../core/model/values/address.ts';
import { matchesStatusCodes } from '../../core/model/values/status-codes.ts';
import type { Cause, ProbeResult, ProbeSpec } from '../../core/nodes/probe.ts';
import { causeOf } from './causes.ts';

/** No more of an answer is read than this. */
export const BODY_LIMIT = 256 * 1024;

/** For undici's clients. The request keeps its own time. */
export const CLIENT_LIMITS = { headersTimeout: 0, bodyTimeout: 0, maxHeaderSize: 64 * 1024 };

export interface ProbeRequest {
  path: string;
  method: Dispatcher.HttpMethod;
  headers: Record<string, string>;
}

/** What a check needs of undici's `Client`. */
export interface ProbeClient {
  readonly destroyed: boolean;
  dispatch(request: ProbeRequest, handler: Dispatcher.DispatchHandlers): unknown;
  destroy(): unknown;
}

export interface ProbeOutcome extends ProbeResult {
  /** Names and values in turn, as they came. */
  headers: Buffer[];
}

/** Sends a check's request, and judges the answer. Gives nothing if it was given up, or the problem was on this side. */
export function sendProbe(
  client: ProbeClient,
  spec: ProbeSpec,
  moreHeaders?: Record<string, string>,
): Promise<ProbeOutcome | undefined> {
  const host = spec.host ?? endpointOf(spec.address).dial;
  const headers = {
    host,
    'user-agent': 'Gatehouse health check',
    accept: '*/*',
    ...forwardedHeaders(spec),
    ...moreHeaders,
  };
  const request = { path: spec.path, method: spec.method as Dispatcher.HttpMethod, headers, reset: false };
  return new Promise((resolve) => client.dispatch(request, new ProbeHandler(spec, resolve)));
}

function forwardedHeaders({ forwardedFrom }: ProbeSpec): Record<string, string> | undefined {
  if (!forwardedFrom) return undefined;
  const { protocol, host } = new URL(forwardedFrom);
  return {
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-host': host,
    'x-forwarded-method': 'GET',
    'x-forwarded-proto': protocol.slice(0, -1),
    'x-forwarded-uri': '/',
  };
}

/** Evaluates one response as it arrives. undici's handler API spares a stream and a header object for each probe. */
class ProbeHandler implements Dispatcher.DispatchHandlers {
  readonly #started = performance.now();
  readonly #timer: NodeJS.Timeout;
  readonly #body: Buffer[] = [];
  #headers: Buffer[] = [];
  #received = 0;
  #status: number | undefined;
  #latency: number | undefined;
  #abort: ((error: Error) => void) | undefined;
  #finished = false;

  constructor(
    private readonly spec: ProbeSpec,
    private readonly resolve: (outcome: ProbeOutcome | undefined) => void,
  ) {
    this.#timer = setTimeout(() => this.#cutShort(), spec.timeout);
  }

  onConnect(abort: (error: Error) => void): void {
    this.#abort = abort;
    if (this.#finished) abort(new errors.RequestAbortedError());
  }

  onHeaders(status: number, headers: Buffer[]): boolean {
    if (status >= 200) [this.#status, this.#headers, this.#latency] = [status, headers, this.#elapsed()];
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.spec.body) this.#body.push(Buffer.from(chunk));
    this.#received += chunk.length;
    if (this.#received >= BODY_LIMIT) this.#cutShort();
    return true;
  }

  onComplete(): void {
    this.#finish(this.#evaluate());
  }

  onError(error: Error): void {
    if (isResourceExhausted(error) || error instanceof errors.ClientDestroyedError) this.resolve(undefined);
    this.#finish(causeOf(error));
  }

  /** An endless answer, such as a stream, is evaluated by what has come so far. */
  #cutShort(): void {
    this.#finish(this.#evaluate());
    this.#abort?.(new errors.RequestAbortedError());
  }

  #evaluate(): Cause | undefined {
    if (this.#status === undefined) return { kind: 'timeout' };
    if (!matchesStatusCodes(this.#status, this.spec.expect)) return { kind: 'status', detail: String(this.#status) };
    return this.spec.body && !Buffer.concat(this.#body).includes(this.spec.body) ? { kind: 'body' } : undefined;
  }

  #finish(cause: Cause | undefined): void {
    this.#finished = true;
    clearTimeout(this.#timer);
    const latency = this.#latency ?? this.#elapsed();
    this.resolve({ cause, status: this.#status, latency, headers: this.#headers });
  }

  #elapsed(): number {
    return performance.now() - this.#started;
  }
}
