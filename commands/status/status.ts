import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Button } from '../../core/reply.ts';
import type { BuildInfo, StatusSource } from '../../core/status.ts';
import { details } from '../../core/text/format.ts';
import { forScripts, headline, partRows } from './parts.ts';

export const status = (changes: StateSource, health: HealthReporter, source: StatusSource, build: BuildInfo): Command =>
  command({
    name: 'status',
    help: 'Show how everything is doing, the worst news first',
    role: 'viewer',
    readOnly: true,
    run(_, { place }) {
      const [hosts, targets] = [changes.state.host.size, health.statusCounts()];
      const shown = source();
      const parts = shown.map(forScripts);
      const buttons: Button[] =
        hosts > 0
          ? [
              { label: 'Health', command: 'health' },
              { label: 'Hosts', command: 'host list' },
            ]
          : [{ label: 'Add a host', command: 'host add', style: 'primary' }];
      return {
        data: { version: build.version, commit: build.commit, built_at: build.builtAt, hosts, targets, parts },
        reply: {
          ...headline(parts),
          rows: partRows(isInteractive(place) ? shown : parts, buttons),
          footer: details(
            `Gatehouse ${build.version}`,
            build.commit.slice(0, 12),
            `built ${build.builtAt.slice(0, 16).replace('T', ' ')} UTC`,
          ),
          buttons,
        },
      };
    },
  });
