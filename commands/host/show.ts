import { type Command, command, type Result } from '../../core/chat/command.ts';
import type { HealthReports } from '../../core/health/report.ts';
import type { Ports } from '../../core/routing/url.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { find } from '../../core/state/lookup.ts';
import { knownHost } from '../arguments.ts';
import { hostFields } from './fields.ts';

export const hostShow = (source: StateSource, health: HealthReports, ports: Ports): Command =>
  command({
    name: 'host show',
    help: "Show a host's settings and targets",
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain }): Promise<Result> {
      const host = find(source.state, 'host', domain);
      const { targets } = await health.report(domain);
      const condition = health.conditionOf(host);
      return {
        data: { ...host, condition, targets },
        reply: {
          status: condition === 'down' ? 'error' : condition === 'degraded' ? 'warning' : 'info',
          title: `${domain}: ${condition}`,
          fields: hostFields(host, ports),
          rows: targets.map((target) => health.row(target)),
          footer: health.staleNote(),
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
