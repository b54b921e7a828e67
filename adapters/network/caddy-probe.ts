import { Client } from 'undici';
import { SECOND } from '../../core/clock.ts';
import type { Dialer } from '../../core/nodes/dialer.ts';
import type { Cause, ProbeResult, ProbeSpec } from '../../core/nodes/probe.ts';
import { CLIENT_LIMITS, type ProbeOutcome, sendProbe } from './probe-request.ts';

/** A socket on which Caddy passes a check's request on to its target. */
export interface ProbeProxy {
  /** Absent while this Caddy has none. */
  readonly path: string | undefined;
  /** The headers that name the target. Without them, Caddy declines at once. */
  headersFor(spec: ProbeSpec): Record<string, string>;
  /** Says why, if an answer with these headers is Caddy's own and not the target's. */
  failureIn(headers: ReadonlyMap<string, string>): Cause | 'declined' | undefined;
}

/** Gives nothing unless Caddy really tried the target. Destroying what it adds to `underWay` ends it. */
export async function probeThroughCaddy(
  caddy: ProbeProxy,
  spec: ProbeSpec,
  underWay: Set<{ destroy(): unknown }>,
  dialer?: Dialer,
): Promise<ProbeResult | undefined> {
  const socketPath = caddy.path;
  if (!socketPath) return undefined;
  const way: Client.Options = dialer
    ? { connect: (_options, done) => dialer.dial({ path: socketPath }, done) }
    : { socketPath };
  const send = async (request: ProbeSpec, headers?: Record<string, string>): Promise<ProbeOutcome | undefined> => {
    const client = new Client('http://localhost', { ...CLIENT_LIMITS, ...way });
    underWay.add(client);
    const outcome = await sendProbe(client, request, headers);
    underWay.delete(client);
    void client.destroy();
    return outcome;
  };

  let outcome = await send(spec, caddy.headersFor(spec));
  // A reload cuts off the connections that it has just accepted.
  if (outcome?.cause?.kind === 'closed' && !outcome.status) outcome = await send(spec, caddy.headersFor(spec));
  if (!outcome) return undefined;
  const { cause, status, latency } = outcome;
  if (status === undefined) {
    // Silence is the target's only if Caddy itself still answers.
    const caddyAnswers = cause?.kind === 'timeout' && (await send({ ...spec, timeout: SECOND }))?.status;
    return caddyAnswers ? { cause, latency } : undefined;
  }
  const failure = caddy.failureIn(byName(outcome.headers));
  if (failure === 'declined') return undefined;
  return failure ? { cause: failure, latency } : { cause, status, latency };
}

function byName(headers: Buffer[]): Map<string, string> {
  const texts = headers.map(String);
  return new Map(texts.flatMap((name, at) => (at % 2 === 0 ? [[name.toLowerCase(), texts[at + 1] ?? '']] : [])));
}
