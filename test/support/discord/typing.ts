import {
  ATTACHMENT,
  FILE_INPUT,
  MENTIONABLE_SELECT,
  type Modal,
  type Option,
  ROLE_SELECT,
  type SlashCommand,
  STRING,
  STRING_SELECT,
  SUBCOMMAND,
} from './limits.ts';

interface GivenOption {
  name: string;
  type: number;
  value: string;
  focused?: boolean;
}

/** What Discord's client sends for a typed command. Throws wherever the client would not send it. */
export function commandData(commands: SlashCommand[], text: string, attachmentIds: string[]) {
  const { path, options, given, wrap } = parse(commands, text);
  const slots = options.filter(({ type }) => type === ATTACHMENT);
  for (const [index, value] of attachmentIds.entries()) {
    const slot = slots[index];
    if (!slot) throw new Error(`${path} has no option for that file`);
    given.push({ name: slot.name, type: ATTACHMENT, value });
  }
  for (const { name, required, choices } of options) {
    const value = given.find((option) => option.name === name)?.value;
    if (required && !value) throw new Error(`${path} requires ${name}`);
    if (value === '' || (value?.length ?? 0) > 6000) throw new Error(`${name} takes 1 to 6,000 characters`);
    if (value && choices && !choices.some((choice) => choice.value === value)) {
      throw new Error(`${value} is not a choice for ${name}`);
    }
  }
  return wrap(given);
}

/** What the client sends while `argument` is being typed. */
export function autocompleteData(commands: SlashCommand[], text: string, argument: string) {
  const { path, options, given, wrap } = parse(commands, text);
  if (!options.some(({ name, autocomplete }) => name === argument && autocomplete)) {
    throw new Error(`${path} does not complete ${argument}`);
  }
  const value = given.find(({ name }) => name === argument)?.value ?? '';
  const others = given.filter(({ name }) => name !== argument);
  return wrap([...others, { name: argument, type: STRING, value, focused: true }]);
}

/**
 * What the client sends for a modal, filled with `key=value` pairs or else with the whole text as its first value.
 * A mention is picked from the menu of people or roles, if there is one. Other inputs keep what they were filled with.
 */
export function modalData({ custom_id, components }: Modal, text: string, attachmentIds: string[]) {
  const inputs = components.flatMap(({ component }) => component ?? []);
  const files = [...attachmentIds];
  if (files.length > inputs.filter(({ type }) => type === FILE_INPUT).length)
    throw new Error('The form has no place for that file');
  const pickable = { [ROLE_SELECT]: /^<@&(\d+)>$/, [MENTIONABLE_SELECT]: /^<@&?(\d+)>$/ };
  const picked = inputs.some(({ type }) => pickable[type]?.test(text)) ? text : '';
  const names = inputs.filter(({ type }) => !pickable[type]).map((input) => input.custom_id);
  const paired = names.some((name) => text.startsWith(`${name}=`));
  const given = paired ? assignArguments(names, wordsOf(text)) : new Map(picked ? [] : [[names[0], text]]);

  function answerTo({ type, custom_id, options, value: filled = '' }): { value: string } | { values: string[] } {
    if (type === FILE_INPUT) return { values: files.splice(0, 1) };
    if (pickable[type]) return { values: pickable[type].exec(picked)?.slice(1) ?? [] };
    const value = given.get(custom_id) ?? options?.find((option) => option.default)?.value ?? filled;
    if (value.length > 4000) throw new Error(`${custom_id} takes at most 4,000 characters`);
    if (type !== STRING_SELECT) return { value };
    if (value && !options.some((option) => option.value === value))
      throw new Error(`${value} is not a choice for ${custom_id}`);
    return { values: value ? [value] : [] };
  }

  const answers = inputs.map((input) => {
    const { type, custom_id, required } = input;
    const answer = answerTo(input);
    if (required && (answer.value ?? answer.values).length === 0) throw new Error(`The form requires ${custom_id}`);
    return { type: 18, component: { type, custom_id, ...answer } };
  });
  return { submission: { custom_id, components: answers }, picked };
}

/** The people and roles that Discord resolves for the mentions in a text. */
export function mentionsIn(text: string) {
  const named = (mention: RegExp, describe: (id: string) => object) =>
    Object.fromEntries([...text.matchAll(mention)].map(([, id]) => [id, { id, ...describe(id) }]));
  return {
    users: named(/<@!?(\d+)>/g, (id) => ({ username: `user${id}` })),
    roles: named(/<@&(\d+)>/g, (id) => ({ name: `role${id}` })),
  };
}

function parse(commands: SlashCommand[], text: string) {
  const words = wordsOf(text.slice(1));
  const noun = words.shift()?.toLowerCase();
  const command = commands.find(({ name }) => name === noun);
  if (!command) throw new Error(`/${noun} is not offered here`);

  const verbs = command.options.filter((option) => option.type === SUBCOMMAND);
  const typedVerb = verbs.length > 0 ? words.shift()?.toLowerCase() : undefined;
  const verb = verbs.find(({ name }) => name === typedVerb);
  if (verbs.length > 0 && !verb) throw new Error(`/${noun} needs one of: ${verbs.map(({ name }) => name).join(', ')}`);

  const options = verb?.options ?? (command.options as Option[]);
  const names = options.filter(({ type }) => type === STRING).map(({ name }) => name);
  return {
    path: verb ? `/${noun} ${verb.name}` : `/${noun}`,
    options,
    given: [...assignArguments(names, words)].map(([name, value]): GivenOption => ({ name, type: STRING, value })),
    wrap: (given: GivenOption[]) => ({
      id: '1',
      type: 1,
      name: command.name,
      options: verb ? [{ type: SUBCOMMAND, name: verb.name, options: given }] : given,
    }),
  };
}

/** Words with their quotes still on, so that a quoted `a=b` is not taken for a pair. */
function wordsOf(text: string): string[] {
  return text.match(/(?:"[^"]*"|\S)+/g) ?? [];
}

function assignArguments(names: string[], words: string[]): Map<string, string> {
  const unquoted = (word: string) => word.replace(/"([^"]*)"/g, '$1');
  const keyOf = (word: string) => /^([a-z][\w-]*)=/.exec(word)?.[1];
  const free = names.filter((name) => !words.some((word) => keyOf(word) === name));
  const values = new Map<string, string>();
  let last: string | undefined;
  for (const word of words) {
    const key = keyOf(word);
    if (key && !names.includes(key)) throw new Error(`There is no option named ${key}`);
    const name = key ?? free.shift();
    if (name) values.set(name, unquoted(key ? word.slice(key.length + 1) : word));
    else if (last) values.set(last, `${values.get(last)} ${unquoted(word)}`);
    else throw new Error(`There is no option for ${word}`);
    last = name ?? last;
  }
  return values;
}
