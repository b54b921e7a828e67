import { type Command, command } from '../../core/chat/command.ts';
import type { Detection } from '../../core/crowdsec/api.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import { parseRange } from '../../core/model/values/ranges.ts';
import { count, details, isoTime, localTime, shorten } from '../../core/text/format.ts';
import { parsedBy } from '../../core/text/values.ts';
import { refuseIfStopped } from './switch.ts';

const MAX_LISTED = 50;

export const crowdSecAlerts = (bans: Bans): Command =>
  command({
    name: 'crowdsec alerts',
    help: 'List what CrowdSec noticed lately, newest first',
    role: 'viewer',
    readOnly: true,
    available: () => bans.working,
    async run() {
      refuseIfStopped(bans);
      const found = await bans.detections(MAX_LISTED);
      return {
        data: { alerts: found.map((alert) => ({ ...alert, at: isoTime(alert.at) })) },
        reply: {
          status: 'info',
          title:
            found.length === MAX_LISTED
              ? `CrowdSec's last ${MAX_LISTED} alerts`
              : found.length > 0
                ? count(found.length, 'CrowdSec alert')
                : 'CrowdSec has noticed nothing lately',
          rows: found.map(({ source, scenario, events, at, banned }, index) => ({
            icon: banned ? '⛔' : '👀',
            text: source,
            detail: details(shorten(scenario, 200), count(events, 'event'), localTime(at)),
            button: isFirstOfAddress(found, index)
              ? { label: source, command: 'ban list', args: { range: source } }
              : undefined,
          })),
          buttons: [{ label: 'Bans', command: 'ban list' }],
        },
      };
    },
  });

/** A source can also be a country or a network's number, which cannot be looked up. */
function isFirstOfAddress(found: readonly Detection[], index: number): boolean {
  const source = found[index]?.source;
  return found.findIndex((one) => one.source === source) === index && parsedBy(parseRange).safeParse(source).success;
}
