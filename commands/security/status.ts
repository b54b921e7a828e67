import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import { trustedProxies } from '../../core/model/setting.ts';
import { isSwitchedOn, SWITCHES, switchLabel } from '../../core/model/switch.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { problemOf } from '../../core/nodes/status.ts';
import type { Button } from '../../core/reply.ts';
import { count, details, shortList } from '../../core/text/format.ts';
import { inspectProtections, switchRow } from './switches.ts';

const BANS: Button = { label: 'Bans', command: 'ban list' };
const RESET: Button = { label: 'Turn everything off', command: 'security reset', style: 'danger' };

export const securityStatus = (source: StateSource, nodes: Nodes, crowdsec: CrowdSec, clock: Clock): Command =>
  command({
    name: 'security status',
    help: 'Show which protections are wanted, which are in force, and why they differ',
    role: 'viewer',
    readOnly: true,
    async run() {
      const protections = await inspectProtections(source, nodes, crowdsec, clock);
      const { state } = source;
      const caddyProblem = nodes.all().map(problemOf).find(Boolean);
      const [all, proxies] = [isSwitchedOn(state, 'all'), trustedProxies(state)];
      const logins = [...state.host.values()].filter(({ auth }) => auth !== 'off').length;
      return {
        data: { all, protections, logins, trusted_proxies: proxies },
        reply: {
          status:
            !all || caddyProblem || protections.some(({ reason, hosts }) => reason && hosts > 0) ? 'warning' : 'info',
          title: all ? 'Security' : 'Security is switched off',
          text:
            caddyProblem && 'Caddy is not known to run the wanted config, so what is off here may still be in force.',
          rows: SWITCHES.map((name) => ({
            ...switchRow(state, name, protections),
            button: { label: switchLabel(name), command: 'security show', args: { switch: name } },
          })),
          footer: details(
            logins > 0 && `${count(logins, 'host')} behind a login`,
            proxies.length > 0 && `Trusted proxies: ${shortList(proxies)}`,
          ),
          buttons: [
            ...(crowdsec.phase === 'up' ? [BANS] : []),
            { label: 'Certificates', command: 'cert list' },
            { label: 'DNS providers', command: 'dns list' },
            ...(SWITCHES.some((name) => isSwitchedOn(state, name)) ? [RESET] : []),
          ],
        },
      };
    },
  });
