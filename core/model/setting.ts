import { z } from 'zod';
import { onOff, quoted } from '../text/format.ts';
import { listOf, toggle, wholeNumber } from '../text/values.ts';
import { describeNewValue } from './describe.ts';
import { type KindDefinition, yamlSection } from './kind-definition.ts';
import { drop, type Plan, put, type State } from './state.ts';
import { rangeOrLan } from './values/ranges.ts';
import { describeSchedule, parseSchedule } from './values/schedule.ts';

interface SettingDefinition {
  label: string;
  question: string;
  help: string;
  /** Gives the one spelling that is stored. */
  schema: z.ZodType<string, string>;
  fallback: string;
  /** The likely values. */
  choices: readonly string[];
  /** What else it takes, if anything. */
  others?: string;
  describe?(value: string): string;
}

const onOrOff = { schema: toggle.transform(onOff), choices: ['on', 'off'] };

export const SETTINGS = {
  'backup.schedule': {
    label: 'Backup schedule',
    question: 'When should backups be taken?',
    help: 'When backups are taken without anyone asking',
    schema: z.string().max(100).transform(parseSchedule),
    fallback: '30 3 * * *',
    choices: ['daily', 'weekly', 'off'],
    others: 'a time of day such as 04:00, or a cron expression',
    describe: describeSchedule,
  },
  'backup.keep': {
    label: 'Backups to keep',
    question: 'How many backups should be kept?',
    help: 'How many scheduled backups are kept',
    schema: wholeNumber(1, 1000).transform(String),
    fallback: '14',
    choices: ['7', '14', '30'],
    others: 'a number up to 1,000',
  },
  'backup.send': {
    label: 'Backups to chat',
    question: 'Should backups be posted in chat?',
    help: 'Post every scheduled backup, encrypted, to the alert chats',
    ...onOrOff,
    fallback: 'off',
  },
  'restore.second_person': {
    label: 'Second admin',
    question: 'Should a second admin have to approve?',
    help: 'A restore, or a change of admins, needs a second admin to approve',
    ...onOrOff,
    fallback: 'off',
  },
  'traffic.count': {
    label: 'Count traffic',
    question: 'Should traffic be counted?',
    help: 'Count requests, and alert when a host answers with errors',
    ...onOrOff,
    fallback: 'on',
  },
  trusted_proxies: {
    label: 'Trusted proxies',
    question: 'Which proxies are in front of Caddy?',
    help: 'Proxies in front of Caddy, whose X-Forwarded-For is believed',
    choices: ['lan', 'none'],
    others: 'addresses or ranges, with commas between them',
    schema: z
      .string()
      .transform((text) => text.replace(/^(none|off)$/i, ''))
      .pipe(listOf(rangeOrLan))
      .transform((ranges) => ranges.join(',') || 'none'),
    fallback: 'none',
  },
} satisfies Record<string, SettingDefinition>;

export type SettingName = keyof typeof SETTINGS;

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[];

const settingSchema = z.strictObject({ value: z.string() });

export type Setting = Readonly<z.output<typeof settingSchema>>;

export const settingKind: KindDefinition<'setting'> = {
  schema: settingSchema,
  problems: () => [],
  describe({ key, before, after }) {
    const { label, fallback, describe = String } = definitionOf(key as SettingName);
    return describeNewValue(quoted(label), describe(before?.value ?? fallback), describe(after?.value ?? fallback));
  },
  reachesCaddy: (key) => key === 'trusted_proxies' || key === 'traffic.count',
  belongsToHost: false,
  secrets: null,
  // The other settings are about the bot, and the file is about the sites.
  yaml: yamlSection({
    name: 'security',
    schema: z.strictObject({ trusted_proxies: z.array(rangeOrLan).max(100).optional() }),
    export: (state) => ({ trusted_proxies: trustedProxies(state) }),
    apply:
      ({ trusted_proxies: ranges }) =>
      (state) =>
        ranges ? setSetting('trusted_proxies', ranges.join(',') || 'none')(state) : state,
  }),
};

export function setting(state: State, name: SettingName): string {
  return state.setting.get(name)?.value ?? SETTINGS[name].fallback;
}

export function isSettingOn(state: State, name: SettingName): boolean {
  return setting(state, name) === 'on';
}

/** A setting at its default is not stored, so equal settings make equal states. */
export function setSetting(name: SettingName, value: string): Plan {
  return (state) =>
    value === SETTINGS[name].fallback ? drop(state, 'setting', name) : put(state, 'setting', name, { value });
}

export function definitionOf(name: SettingName): SettingDefinition {
  return SETTINGS[name];
}

/** Its present value as a person reads it. */
export function describeSetting(state: State, name: SettingName): string {
  const value = setting(state, name);
  return definitionOf(name).describe?.(value) ?? value;
}

export function trustedProxies(state: State): string[] {
  return setting(state, 'trusted_proxies')
    .split(',')
    .filter((range) => range !== 'none');
}
