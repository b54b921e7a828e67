import { type Command, command } from '../../core/chat/command.ts';
import type { Modules } from '../../core/reconcile/modules.ts';
import type { Reconciler } from '../../core/reconcile/reconciler.ts';
import type { Bouncer } from '../../core/security/bouncer.ts';
import { trustedProxies } from '../../core/security/rules.ts';
import { protectionStatus } from '../../core/security/status.ts';
import { isSwitchedOn, PROTECTIONS, type SwitchName } from '../../core/security/switches.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { count, details, localTime, onOff, some } from '../../core/text/format.ts';

export const securityStatus = (
  source: StateSource,
  modules: Modules,
  reconciler: Reconciler,
  bouncer: Bouncer,
): Command =>
  command({
    name: 'security status',
    help: 'Show which protections are wanted, which are in force, and why they differ',
    role: 'viewer',
    readOnly: true,
    async run() {
      const circumstances = {
        modules: await modules.available(),
        edgeTrouble: reconciler.status.reason,
        bouncerTrouble: bouncer.obstacle(),
      };
      const { state } = source;
      const protections = PROTECTIONS.map((name) => protectionStatus(state, name, circumstances));
      const timer = (name: SwitchName): string | undefined => {
        const until = state.switch.get(name)?.until;
        return until ? `until ${localTime(until)}` : undefined;
      };
      const { edgeTrouble } = circumstances;
      const [all, proxies] = [isSwitchedOn(state, 'all'), trustedProxies(state)];
      const logins = [...state.host.values()].filter(({ auth }) => auth !== 'off').length;
      return {
        data: { all, protections, logins, trusted_proxies: proxies },
        reply: {
          status:
            !all || edgeTrouble || protections.some(({ reason, hosts }) => reason && hosts > 0) ? 'warning' : 'info',
          title: details(`Security: the master switch is ${onOff(all)}`, timer('all')),
          text:
            edgeTrouble && 'Caddy is not known to run the wanted config, so what is off here may still be in force.',
          rows: protections.map(({ name, wanted, in_force, reason, hosts }) => ({
            icon: in_force ? '🟢' : wanted ? '🟠' : '▫️',
            text: `${name}: wanted ${onOff(wanted)}, ${in_force ? 'in force' : 'not in force'}`,
            detail: details(count(hosts, 'host'), timer(name), reason ?? undefined),
          })),
          footer: details(`${count(logins, 'host')} behind a login`, `trusted proxies: ${some(proxies) || 'none'}`),
        },
      };
    },
  });
