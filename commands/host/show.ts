import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { type Silences, silencedUntil } from '../../core/health/silences.ts';
import { find } from '../../core/model/state.ts';
import type { Ports } from '../../core/nodes/listeners.ts';
import { isoTime, localTime } from '../../core/text/format.ts';
import { knownHost } from '../arguments.ts';
import { failingRows, healthRows, staleNote } from '../health/rows.ts';
import { hostFields } from './fields.ts';

export const hostShow = (
  source: StateSource,
  health: HealthReporter,
  silences: Silences,
  ports: Ports,
  clock: Clock,
): Command =>
  command({
    name: 'host show',
    help: "Show a host's settings and targets",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain }): Promise<Result> {
      const host = find(source.state, 'host', domain);
      const report = await health.report(domain);
      const { targets, login_services } = report;
      const condition = health.conditionOf(host);
      const silenced = silencedUntil(source.state, host, silences.inForce());
      return {
        data: { ...host, condition, silenced_until: isoTime(silenced), targets, login_services },
        reply: {
          status: condition === 'down' ? 'error' : condition === 'degraded' ? 'warning' : 'info',
          title: `${domain}: ${condition}`,
          fields: [
            ...hostFields(host, ports),
            ...(silenced ? [{ name: 'Alerts', value: `silenced until ${localTime(silenced)}` }] : []),
          ],
          rows: [...failingRows(health, report), ...healthRows(report, clock.now())],
          footer: staleNote(health),
          back: { command: 'host list' },
          buttons: [
            { label: 'Test', command: 'host test', args: { domain } },
            ...(host.group ? [{ label: 'Group', command: 'group show', args: { name: host.group } }] : []),
            host.enabled
              ? { label: 'Disable', command: 'host disable', args: { domain } }
              : { label: 'Enable', command: 'host enable', args: { domain }, style: 'primary' },
            { label: 'Remove…', command: 'host remove', args: { domain } },
          ],
        },
      };
    },
  });
