import type { LoggedRequest, ProxyEvent } from '../../core/nodes/log.ts';
import type { Cause, CauseKind } from '../../core/nodes/probe.ts';
import { tlsCauseIn } from '../../core/nodes/tls-causes.ts';
import { parseJson } from '../../core/text/decode.ts';
import { shorten } from '../../core/text/format.ts';

/** The fields that are read. Any may be missing. */
export interface LogLine {
  ts?: number;
  level?: string;
  logger?: string;
  msg?: string;
  error?: string;
  host?: string;
  status?: number;
  status_code?: number;
  /** In seconds. */
  duration?: number;
  request?: { host?: string; method?: string; uri?: string };
}

const KINDS: readonly (readonly [RegExp, CauseKind])[] = [
  // First, since the rest of such a message is about the DNS server.
  [/dial tcp: lookup /, 'name'],
  [/connection refused/, 'refused'],
  [/no route to host|network is unreachable/, 'unreachable'],
  [/x509:|failed to verify certificate/, 'certificate'],
  [/dial tcp \S+ (i\/o timeout|connect: connection timed out)/, 'no-answer'],
  [/timeout|deadline exceeded/i, 'timeout'],
  [/EOF|connection reset|broken pipe/, 'closed'],
];

/** Caddy answers 502 when it cannot read the visitor's own upload, because that is cut off or malformed. */
const BROKEN_UPLOAD =
  /^readfrom tcp \S+ (unexpected EOF|read tcp |stream error|client disconnected)|(^|: )(invalid byte in chunk|malformed chunked|http chunk length|chunked line)/;

export function isBrokenUpload({ msg = '' }: LogLine): boolean {
  return BROKEN_UPLOAD.test(msg);
}

/** Nothing for a line that the readers would stumble over, since a log may come from another machine. */
export function parseLine(text: string): LogLine | undefined {
  const line = parseJson(text) as LogLine | null | undefined;
  if (!line || typeof line !== 'object') return undefined;
  const { ts, status, duration, logger, msg, request } = line;
  const isWellFormed =
    [ts, status, duration].every((value) => value === undefined || Number.isFinite(value)) &&
    [logger, msg, request?.host, request?.method, request?.uri].every(
      (value) => value === undefined || typeof value === 'string',
    );
  return isWellFormed ? line : undefined;
}

export function proxyEventOf(line: LogLine): ProxyEvent | undefined {
  const { ts = 0, logger = '', msg = '', status = 0, request } = line;
  const at = Math.round(ts * 1000);
  if (logger.startsWith('http.log.error') && request && status >= 500 && !isBrokenUpload(line)) {
    const dial = /^dial tcp (\S+:\d+): /.exec(msg)?.[1];
    return { at, dial, cause: causeIn(msg), request: requestOf(line) };
  }
  if (!logger.endsWith('health_checker.active')) return undefined;
  const cause = checkFailure(line);
  return cause || msg === 'host is up' ? { at, dial: line.host, cause } : undefined;
}

export function requestOf({ request = {}, status = 0 }: LogLine): LoggedRequest {
  const host = (request.host ?? '').toLowerCase().replace(/\.?(:\d+)?$/, '');
  const path = shorten(pathOf(request.uri ?? ''), 200);
  return { host: shorten(host, 253), method: shorten(request.method ?? '', 16), path, status };
}

/** A query may hold a visitor's token, and a whole URL their password. Invisible characters could disguise the rest. */
function pathOf(uri: string): string {
  return uri.replace(/^\w+:\/\/[^/?]*|\?.*/gs, '').replace(/[\p{Cc}\p{Cf}]/gu, encodeURIComponent);
}

function checkFailure({ msg, error = '', status_code }: LogLine): Cause | undefined {
  // A reload cancels the checks that are under way, which is no fault of their targets.
  if (/context canceled|operation was canceled/.test(error)) return undefined;
  // The error starts with the URL, whose words are not the cause.
  if (msg === 'HTTP request failed') return causeIn(error.replace(/^\w+ "[^"]*": /, ''));
  if (msg === 'response body failed expectations') return { kind: 'body' };
  return msg === 'unexpected status code' || msg === 'status code out of tolerances'
    ? { kind: 'status', detail: String(status_code) }
    : undefined;
}

/** The cause in one of Caddy's error messages. */
export function causeIn(message: string): Cause {
  // Caddy 2.6 loses the text of an error that a route raises again.
  if (message === '{http.error.message}') return { kind: 'other' };
  const ofTls = tlsCauseIn(message);
  if (ofTls) return ofTls;
  const kind = KINDS.find(([pattern]) => pattern.test(message))?.[1];
  return kind ? { kind } : { kind: 'other', detail: shorten(message, 160) };
}
