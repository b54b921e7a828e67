import { codeOf, isResourceExhausted, messageOf } from '../../core/errors.ts';
import { NotForwarded } from '../../core/nodes/dialer.ts';
import type { Cause, CauseKind } from '../../core/nodes/probe.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import { tlsCauseIn } from '../../core/nodes/tls-causes.ts';
import { shorten } from '../../core/text/format.ts';

const KINDS: readonly (readonly [RegExp, CauseKind])[] = [
  [/^ECONNREFUSED$/, 'refused'],
  [/TIMEOUT|TIMEDOUT/, 'timeout'],
  [/^(ENOTFOUND|EAI_)/, 'name'],
  [/^E(HOST|NET)(UNREACH|DOWN)$/, 'unreachable'],
  [/CERT|SELF_SIGNED|^UNABLE_TO_/, 'certificate'],
  [/^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/, 'closed'],
];

/** The target was not tried: this machine ran out of something, or the node that was to connect did not. */
export function isOnThisSide(error: unknown): boolean {
  return error instanceof NodeUnreachable || error instanceof NotForwarded || isResourceExhausted(error);
}

export function causeOf(error: unknown): Cause {
  if (error instanceof NodeUnreachable) return { kind: 'node', detail: error.message };
  // A name with several addresses fails with one error for each, and IPv6 is often just not there.
  if (error instanceof AggregateError) {
    const causes = error.errors.map(causeOf);
    return causes.find(({ kind }) => kind === 'refused') ?? causes[0] ?? { kind: 'other' };
  }
  const ofTls = tlsCauseIn(messageOf(error));
  if (ofTls) return ofTls;
  const code = codeOf(error) ?? '';
  if (code === 'ERR_HTTP2_ERROR') return { kind: 'other', detail: 'it does not speak h2c' };
  const kind = KINDS.find(([pattern]) => pattern.test(code))?.[1] ?? 'other';
  return kind === 'certificate' || kind === 'other' ? { kind, detail: shorten(messageOf(error), 120) } : { kind };
}
