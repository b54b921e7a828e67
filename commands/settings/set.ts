import { z } from 'zod';
import { changesSecondPersonRule, SECOND_PERSON, twoAdminsNeeded } from '../../core/access/approvals.ts';
import type { Users } from '../../core/access/users.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { describeSetting, SETTING_NAMES, SETTINGS, type SettingName, setSetting } from '../../core/model/setting.ts';
import type { Plan } from '../../core/model/state.ts';
import type { Features } from '../../core/nodes/features.ts';
import { invalid } from '../../core/text/values.ts';
import { choice } from '../arguments.ts';
import { changed, previewOf } from '../change.ts';
import { changeableSettings, whichSetting, whichValue } from './questions.ts';

export const settingsSet = (changes: Changes, users: Users, features: Features): Command =>
  command({
    name: 'settings set',
    help: 'Change a setting',
    role: 'admin',
    args: {
      key: choice(SETTING_NAMES, 'The setting'),
      value: {
        schema: z.string(),
        help: 'Its new value',
        rest: true,
        complete: ({ key }) => SETTING_NAMES.flatMap((name) => (name === key ? SETTINGS[name].choices : [])),
      },
    },
    async ask({ key, value }, { place }) {
      if (!key) return whichSetting(await changeableSettings(changes.state, features));
      return value === undefined ? whichValue(changes.state, key, place) : undefined;
    },
    async approval({ key, value }) {
      const edits = await changes.preview(planOf(key, value));
      return changesSecondPersonRule(changes.state, edits)
        ? { ...previewOf(edits, 'Stop asking for a second admin?'), secondPerson: true }
        : undefined;
    },
    async run({ key, value }, { origin }) {
      const applied = await changes.apply(planOf(key, value), origin);
      const alone = key === SECOND_PERSON && twoAdminsNeeded(applied.state) && users.admins().length < 2;
      return changed(applied, `${SETTINGS[key].label}: ${describeSetting(applied.state, key)}`, {
        back: { command: 'settings list' },
        text: alone
          ? 'With fewer than two admins in chat, the second approval has to come from the console.'
          : undefined,
      });
    },
  });

function planOf(key: SettingName, value: string): Plan {
  const parsed = SETTINGS[key].schema.safeParse(value);
  return setSetting(key, parsed.data ?? invalid(`${key}: ${parsed.error?.issues[0]?.message}`));
}
