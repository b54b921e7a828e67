import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { caddyRunsCheck } from '../../core/health/check.ts';
import { enabledTargets } from '../../core/model/group.ts';
import { find } from '../../core/model/state.ts';
import { setGroup } from '../../core/routing/groups.ts';
import { knownGroup } from '../arguments.ts';
import { changed } from '../change.ts';
import { groupSettings } from './settings.ts';

const ALERTS_ONLY =
  'This check raises alerts but does not steer traffic. For that, Caddy needs GET and one expected status or class, such as 2xx.';

export const groupSet = (changes: Changes): Command =>
  command({
    name: 'group set',
    help: 'Change how a group balances and is checked',
    role: 'operator',
    args: { name: knownGroup(changes), ...groupSettings(changes) },
    optionsTitle: ({ name }) => `Edit the group ${name}`,
    async run({ name, ...settings }, { origin }) {
      const applied = await changes.apply(setGroup(name, settings), origin);
      const group = find(applied.state, 'group', name);
      const alertsOnly = group.path !== '' && enabledTargets(group).length > 1 && !caddyRunsCheck(group);
      return changed(applied, `Changed group ${name}`, { text: alertsOnly ? ALERTS_ONLY : undefined });
    },
  });
