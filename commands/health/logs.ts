import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import type { ProxyError, ProxyErrors } from '../../core/health/proxy-errors.ts';
import { inWords } from '../../core/health/signals.ts';
import type { Subjects } from '../../core/health/subject.ts';
import { endpointOf } from '../../core/routing/address.ts';
import { hostFor } from '../../core/routing/usage.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { find } from '../../core/state/lookup.ts';
import { details, isoTime, localTime } from '../../core/text/format.ts';
import { knownHost, trailing } from '../arguments.ts';

export const healthLogs = (source: StateSource, subjects: Subjects, log: ProxyErrors | undefined): Command =>
  command({
    name: 'logs',
    help: "Show recent proxy errors from Caddy's log",
    role: 'viewer',
    readOnly: true,
    args: { host: trailing(knownHost(source)) },
    run({ host }) {
      if (!log)
        throw new Refusal(
          'unavailable',
          "Caddy's log is not shared. Set CADDY_LOG_DIR to a directory that both can see.",
        );
      const { state } = source;
      const dials =
        host &&
        subjects.targets(state, find(state, 'host', host).domain).map(({ address }) => endpointOf(address).dial);
      const concerns = ({ request, dial = '' }: ProxyError): boolean =>
        !dials || (request ? hostFor(state, request.host)?.domain === host : dials.includes(dial));
      const errors = log.recent().filter(concerns);
      const rows = errors.map(({ at, request, dial, cause, times }) => ({
        text: request
          ? `${request.status} ${request.method} ${request.host}${request.path}`
          : `Caddy's check of ${dial}`,
        detail: details(inWords(cause), request && dial, localTime(at), times > 1 && `${times} times`),
      }));
      return {
        data: {
          errors: errors.map(({ at, cause, dial, ...rest }) => ({
            ...rest,
            at: isoTime(at),
            upstream: dial ?? null,
            reason: inWords(cause),
          })),
        },
        reply: {
          status: rows.length > 0 ? 'info' : 'ok',
          title: rows.length > 0 ? 'Proxy errors, newest first' : 'No recent proxy errors',
          rows,
        },
      };
    },
  });
