import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { caddyRunsCheck } from '../../core/health/check.ts';
import { enabledTargets, healthCheckFields, METHODS, POLICIES } from '../../core/model/group.ts';
import { find } from '../../core/model/state.ts';
import { setGroup } from '../../core/routing/groups.ts';
import { choice, knownGroup, onOrOff, option, optional } from '../arguments.ts';
import { changed } from '../change.ts';

const ALERTS_ONLY =
  'This check raises alerts but does not steer traffic. For that, Caddy needs GET and one code or class, as in expect=2xx.';

export const groupSet = (changes: Changes): Command =>
  command({
    name: 'group set',
    help: 'Change how a group balances and is checked',
    role: 'operator',
    args: {
      name: knownGroup(changes),
      policy: optional(choice(POLICIES, 'How a target is picked. Default: round_robin')),
      verify_tls: optional(onOrOff('Check the certificates of HTTPS targets. Default: on')),
      preserve_host: optional(onOrOff("Send targets the visitor's Host header. Default: on")),
      path: option(healthCheckFields.path, 'What the check asks for, or none. Default: /'),
      method: optional(choice(METHODS, "The check's method. Default: GET")),
      expect: option(
        healthCheckFields.expect,
        'Passing statuses, such as 200, 2xx or 200-299,401. Default: any below 500',
      ),
      body: option(healthCheckFields.body, 'Text that the answer must hold, or "" for none'),
      interval: option(healthCheckFields.interval, 'Time between checks, 1s to 1h. Default: 10s'),
      timeout: option(healthCheckFields.timeout, 'How long a check may take, up to 1m. Default: 5s'),
      grace: option(healthCheckFields.grace, 'How long an outage must last before it alerts. Default: none'),
      probe: optional(onOrOff('Off sends no checks, so only failed requests alert. Default: on')),
    },
    optionsTitle: ({ name }) => `Edit the group ${name}`,
    async run({ name, ...settings }, { origin }) {
      const applied = await changes.apply(setGroup(name, settings), origin);
      const group = find(applied.state, 'group', name);
      const alertsOnly = group.path !== '' && enabledTargets(group).length > 1 && !caddyRunsCheck(group);
      return changed(applied, `Changed group ${name}`, { text: alertsOnly ? ALERTS_ONLY : undefined });
    },
  });
