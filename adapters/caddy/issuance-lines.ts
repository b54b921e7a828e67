import { shorten } from '../../core/text/format.ts';
import type { IssuanceEvent } from '../../core/tls/issuance.ts';
import type { LogLine } from './log-lines.ts';

export function issuanceEventOf({
  ts = 0,
  logger,
  msg,
  identifier,
  error = '',
}: LogLine & { identifier?: string }): IssuanceEvent | undefined {
  if (!identifier || (logger !== 'tls.obtain' && logger !== 'tls.renew')) return undefined;
  const event = { at: ts * 1000, domain: identifier, renewal: logger === 'tls.renew' };
  if (msg === 'certificate obtained successfully' || msg === 'certificate renewed successfully') return event;
  // Every load cancels the attempts under way and starts them again.
  if (msg !== 'could not get certificate from issuer' || /context canceled|operation was canceled/.test(error))
    return undefined;
  return { ...event, failure: shorten(error.replace(/HTTP \d+ urn:ietf:params:acme:error:(\w+) - /, '$1: '), 800) };
}
