import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Presets } from '../../core/crowdsec/presets.ts';
import { count, details, formatDuration, isoTime, shorten } from '../../core/text/format.ts';

export const crowdSecPresets = (presets: Presets, clock: Clock): Command =>
  command({
    name: 'crowdsec presets',
    help: "List the bundles of rules that can be installed: curated ones, then the hub's",
    role: 'viewer',
    readOnly: true,
    available: () => presets.installable,
    async run() {
      const { presets: all, cached, problem } = await presets.list();
      const warning = cached
        ? `The hub's are from a cached copy, ${formatDuration(clock.now() - cached.at)} old. ${cached.because}`
        : problem;
      return {
        data: { presets: all, cached_at: isoTime(cached?.at), problem: cached?.because ?? problem ?? null },
        reply: {
          status: warning ? 'warning' : 'info',
          title: count(all.length, 'preset'),
          text: warning,
          rows: all.map(({ name, description, curated, installed, no_effect }) => ({
            icon: no_effect ? '🚫' : installed ? '✅' : curated ? '⭐' : '📦',
            text: name,
            detail: details(
              installed && 'installed',
              no_effect && "no effect on Caddy's traffic",
              curated && 'curated',
              shorten(description, 160),
            ),
            button:
              presets.installable && !installed && !no_effect
                ? { label: `Install ${name}`, command: 'crowdsec install', args: { preset: name } }
                : undefined,
          })),
        },
      };
    },
  });
