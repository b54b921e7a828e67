import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { ProxyError, ProxyErrors } from '../../core/health/proxy-errors.ts';
import type { Subjects } from '../../core/health/subjects.ts';
import { hostFor } from '../../core/model/host-lookup.ts';
import { isSettingOn } from '../../core/model/setting.ts';
import { find, type State } from '../../core/model/state.ts';
import { endpointOf } from '../../core/model/values/address.ts';
import type { LoggedRequest } from '../../core/nodes/log.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { type Cause, describeCause } from '../../core/nodes/probe.ts';
import { details, isoTime, localTime, sentences } from '../../core/text/format.ts';
import { COUNTING_OFF } from '../../core/traffic/status.ts';
import { knownHost, optionalPositional } from '../arguments.ts';
import { cardButton, type HostRow, withDistinctButtons } from './host-rows.ts';
import { missingLogs, requireAnyLog } from './node-logs.ts';

export const healthLogs = (source: StateSource, subjects: Subjects, nodes: Nodes, log: ProxyErrors): Command =>
  command({
    name: 'logs',
    help: "Show recent errors from Caddy's log, the apps' own 5xx included",
    role: 'viewer',
    readOnly: true,
    args: { host: optionalPositional(knownHost(source)) },
    run({ host }) {
      requireAnyLog(nodes, "Caddy's log is not shared.");
      const { state } = source;
      const dials =
        host &&
        subjects.targets(state, find(state, 'host', host).domain).map(({ address }) => endpointOf(address).dial);
      const concerns = ({ request, dial = '' }: ProxyError): boolean =>
        !dials || (request ? hostFor(state, request.host)?.domain === host : dials.includes(dial));
      const errors = log.recent().filter(concerns);
      const several = nodes.all().length > 1;
      const rows = withDistinctButtons(errors.map((error) => errorRow(state, error, several)));
      const of = host ? ` of ${host}` : '';
      return {
        data: {
          errors: errors.map(({ at, cause, dial, node, ...rest }) => ({
            ...rest,
            ...(several && { node }),
            at: isoTime(at),
            upstream: dial ?? null,
            reason: reasonOf(cause, rest.request),
          })),
        },
        reply: {
          status: rows.length > 0 ? 'info' : 'ok',
          title: rows.length > 0 ? `Recent errors${of}, newest first` : `No recent errors${of}`,
          rows,
          footer: sentences(!isSettingOn(state, 'traffic.count') && COUNTING_OFF, missingLogs(nodes)),
        },
      };
    },
  });

function errorRow(state: State, { at, request, dial, cause, times, node }: ProxyError, namesNode: boolean): HostRow {
  const host = request && hostFor(state, request.host);
  return {
    text: request
      ? `${request.host}${request.path} · ${request.method} got ${request.status}`
      : `Caddy's check of ${dial}`,
    detail: details(
      reasonOf(cause, request),
      request && dial,
      namesNode && `on ${node}`,
      localTime(at),
      times > 1 && `${times} times`,
    ),
    button: host && cardButton(host.domain),
  };
}

function reasonOf(cause: Cause, request: LoggedRequest | undefined): string {
  return request && cause.kind === 'status' ? "the app's own answer" : describeCause(cause);
}
