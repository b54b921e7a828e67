import { dirname, join } from 'node:path';
import { caddyRunsCheck } from '../../../core/health/check.ts';
import { HAS_PROTECTION } from '../../../core/model/protection.ts';
import { isSettingOn } from '../../../core/model/setting.ts';
import type { State } from '../../../core/model/state.ts';
import { SAMPLING } from '../sampling.ts';
import type { RenderContext } from './context.ts';
import type { Json } from './json.ts';

// The proxy's whole log is taken, because splitting it between two logs costs time on every request.
const HANDLERS = ['http.handlers.reverse_proxy', 'http.handlers.waf'];
const TLS = ['tls.obtain', 'tls.renew', 'tls.acme_client'];
const ACME = ['http.acme_client'];
const ERRORS = ['http.log.error'];
const ACCESS = ['http.log.access'];

/** An error that gets a page of ours counts as handled, and Caddy logs those only at this level. */
const HANDLED_ERRORS = 'DEBUG';

const PLAIN = { format: 'json' };
/** A request for a whole URL may have a password in it. */
const PATH_ONLY = { 'request>uri': { filter: 'regexp', regexp: '^\\w+://[^/?]*|\\?.*', value: '' } };
/** A visitor's headers and query may hold their keys. Only CrowdSec has a use for them. */
const REDACTED = encoderWithout(['request>headers'], PATH_ONLY);
const ABOUT_THE_VISITOR = ['remote_ip', 'remote_port', 'client_ip', 'proto', 'headers', 'tls'];
const ANONYMOUS = encoderWithout(
  [...ABOUT_THE_VISITOR.map((field) => `request>${field}`), 'user_id', 'resp_headers', 'bytes_read', 'size'],
  PATH_ONLY,
);
const NO_REQUEST = encoderWithout(['request']);

/** Requests have a file of their own, so that they do not push the rarer news out of the log. */
export function requestLogBeside(logFile: string): string {
  return join(dirname(logFile), 'requests.log');
}

export function countsTraffic(state: State, { logFile }: RenderContext): boolean {
  return logFile !== undefined && isSettingOn(state, 'traffic.count');
}

/** Sends what Gatehouse follows to files. A socket would fail the whole load whenever the bot was down. */
export function logging(state: State, context: RenderContext, accessLog: string | undefined): Json | undefined {
  const { logFile } = context;
  if (!logFile) return undefined;
  const toFile = fileLogs(context);
  const logs = countsTraffic(state, context)
    ? logsWithRequests(logFile, state, toFile)
    : logsWithoutRequests(logFile, toFile);
  return { logs: { ...logs, access: accessLog && toFile(accessLog, ACCESS, PLAIN) } };
}

function logsWithoutRequests(logFile: string, toFile: FileLog): Json {
  const followed = [...HANDLERS, ...TLS, ...ACME];
  return {
    default: { exclude: [...followed, ...ERRORS, ...ACCESS] },
    gatehouse: toFile(logFile, followed, REDACTED),
    errors: { ...toFile(logFile, ERRORS, REDACTED), level: HANDLED_ERRORS },
  };
}

/**
 * Caddy encodes each request once for every log that takes anything under `http`, even for those that will not write
 * it. So there is one such log, and a second only if a handler has something to say. The first must not take all of
 * `http`: at its level, other loggers there write whole configs and requests.
 */
function logsWithRequests(logFile: string, state: State, toFile: FileLog): Json {
  const handlersSpeak =
    [...state.host.values()].some(HAS_PROTECTION.waf) || [...state.group.values()].some(caddyRunsCheck);
  return {
    default: { exclude: ['http', ...TLS] },
    gatehouse: toFile(logFile, handlersSpeak ? [...HANDLERS, ...TLS] : TLS, NO_REQUEST),
    requests: {
      ...toFile(requestLogBeside(logFile), [...ACCESS, ...ERRORS, ...ACME], ANONYMOUS),
      level: HANDLED_ERRORS,
      sampling: SAMPLING,
    },
  };
}

function encoderWithout(fields: readonly string[], otherFilters: Json = {}): Json {
  const deleted = Object.fromEntries(fields.map((field) => [field, { filter: 'delete' }]));
  return { format: 'filter', wrap: PLAIN, fields: { ...deleted, ...otherFilters } };
}

type FileLog = (filename: string, include: string[], encoder: Json) => Json;

function fileLogs({ groupAccess }: RenderContext): FileLog {
  const mode = groupAccess ? '0640' : undefined;
  return (filename, include, encoder) => ({
    writer: { output: 'file', filename, mode, roll_size_mb: 10, roll_keep: 2, roll_gzip: false },
    encoder,
    include,
  });
}
