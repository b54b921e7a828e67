import { type Place, takesTypedAnswers } from '../../core/chat/request.ts';
import {
  definitionOf,
  describeSetting,
  SETTING_NAMES,
  SETTINGS,
  type SettingName,
  setting,
  trustedProxies,
} from '../../core/model/setting.ts';
import type { State } from '../../core/model/state.ts';
import type { Features } from '../../core/nodes/features.ts';
import type { Reply } from '../../core/reply.ts';
import { capitalised, sentences } from '../../core/text/format.ts';

/** Leaves out what this Caddy would refuse. Trusted proxies that are already set can always be taken away. */
export async function changeableSettings(state: State, features: Features): Promise<SettingName[]> {
  const hasProxies = trustedProxies(state).length > 0 || (await features.known())?.has('trusted_proxies');
  return SETTING_NAMES.filter((name) => name !== 'trusted_proxies' || hasProxies);
}

export function whichSetting(names: readonly SettingName[]): Reply {
  return {
    status: 'info',
    title: 'Which setting?',
    choices: names.map((key) => ({ label: SETTINGS[key].label, command: 'settings set', args: { key } })),
    form: { command: 'settings set', fields: [{ name: 'key', label: 'Setting', required: true, secret: false }] },
  };
}

export function whichValue(state: State, key: SettingName, place: Place): Reply {
  const { label, question, help, choices, others } = definitionOf(key);
  const now = setting(state, key);
  const offered = choices.filter((value) => SETTINGS[key].schema.parse(value) !== now);
  const field = { label, help: others, value: now, choices: others ? undefined : choices };
  return {
    status: 'info',
    title: question,
    text: sentences(`${help}.`, others && `Pick one, or ${takesTypedAnswers(place) ? 'type' : 'fill in'} ${others}.`),
    fields: [{ name: 'Now', value: describeSetting(state, key) }],
    choices: offered.map((value) => ({
      label: value === 'lan' ? 'The LAN' : capitalised(value),
      command: 'settings set',
      args: { key, value },
    })),
    form: {
      command: 'settings set',
      args: { key },
      fields: [{ name: 'value', required: true, secret: false, ...field }],
    },
  };
}
