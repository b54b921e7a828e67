import { type Command, hasSecretArgument, labelOf, usageOf } from '../../core/chat/command.ts';
import { joinWords, type Word } from '../../core/chat/command-line.ts';
import { Refusal } from '../../core/errors.ts';
import type { Field } from '../../core/reply.ts';
import { MASK } from '../../core/secrets.ts';
import { quoted, shorten } from '../../core/text/format.ts';
import { didYouMean } from '../../core/text/nearest.ts';

/** Arguments by name, as typed. */
export type RawArguments = Readonly<Record<string, string>>;

/** Words that do not fit a command. Only someone who typed a command is shown its syntax. */
export class Misuse extends Refusal {
  constructor(
    readonly problem: string,
    command: Command,
  ) {
    super('usage', `${problem}\nUsage: ${usageOf(command)}`);
  }
}

/** Values that do not parse. A script is told the name of each, and a person gets `forPerson`. */
export class InvalidValues extends Refusal {
  readonly forPerson: string;

  constructor(command: Command, problems: readonly { name: string; cause: string }[]) {
    super('usage', problems.map(({ name, cause }) => `${name}: ${cause}`).join('\n'));
    const [only, ...others] = problems;
    this.forPerson =
      only && others.length === 0
        ? only.cause
        : problems.map(({ name, cause }) => `${labelOf(command, name)}: ${cause}`).join('\n');
  }
}

/** Names each word: `key=value` by its key, and the others by their place. */
export function bind(command: Command, words: readonly Word[], given: RawArguments = {}): RawArguments {
  const bound: Record<string, string> = { ...given };
  const typed = command.arguments.filter((argument) => !argument.file);
  const echo = (text: string): string => (hasSecretArgument(command) ? 'A word' : quoted(text));
  const misuse = (cause: string, suggestion?: string): never => {
    throw new Misuse(suggestion ? `${cause} ${suggestion}` : cause, command);
  };

  for (const { key, value } of words) {
    if (key === undefined) continue;
    const names = typed.map(({ name }) => name);
    if (!names.includes(key)) misuse(`${echo(key)} is not an option of this command.`, didYouMean(key, names));
    if (key in bound) misuse(`${key} is given twice.`);
    bound[key] = value;
  }
  const bare = words.filter(({ key }) => key === undefined).map(({ value }) => value);
  for (const { name } of typed.filter(({ name, positional }) => positional && !(name in bound))) {
    if (bare.length > 0) bound[name] = bare.splice(0, command.args[name]?.rest ? bare.length : 1).join(' ');
  }
  if (bare[0] !== undefined)
    misuse(`${echo(bare[0])} is left over. Give options as key=value, and quote a value that has spaces.`);
  return bound;
}

/** Checks every argument that is given, and reports all the errors at once. */
export function parseArguments(command: Command, given: RawArguments): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  const problems: { name: string; cause: string }[] = [];
  for (const { name, required, choices } of command.arguments) {
    if (required && given[name] === undefined) continue;
    const parsed = command.args[name]?.schema.safeParse(given[name]);
    if (parsed?.success) values[name] = parsed.data;
    // The usual error quotes the value, which here may be a secret in the wrong place.
    else if (choices && hasSecretArgument(command))
      problems.push({ name, cause: `Give one of ${choices.join(', ')}.` });
    else problems.push({ name, cause: `${parsed?.error.issues[0]?.message}` });
  }
  if (problems.length > 0) throw new InvalidValues(command, problems);
  return values;
}

/** A file's argument is only the id of its upload, so it may stay. */
export function withoutSecrets(command: Command, given: RawArguments): RawArguments {
  return Object.fromEntries(
    Object.entries(given).filter(([name]) => !command.args[name]?.secret || command.args[name].file),
  );
}

/** The command as it could be typed, fit for the audit log. Leaves out the values of any that did not parse. */
export function maskedCommandLine(command: Command, given: RawArguments): string {
  const words = command.arguments.flatMap(({ name, required, secret, file }): Word[] => {
    const [argument, value] = [command.args[name], given[name]];
    if (value === undefined || file) return [];
    // Text in the wrong place may be anything, a password included.
    const hidden = secret || argument?.unlogged || !argument?.schema.safeParse(value).success;
    return [{ key: required ? undefined : name, value: hidden ? MASK : shorten(value, 300) }];
  });
  return `/${command.name} ${joinWords(words)}`.trim();
}

/** The arguments as a person reads them, without those that must not be repeated. They have been parsed. */
export function describeArguments(command: Command, given: RawArguments): Field[] {
  return command.arguments.flatMap(({ name, secret, file }) => {
    const value = given[name];
    if (!value || secret || file || command.args[name]?.unlogged) return [];
    return { name: labelOf(command, name), value: describeValue(command, name, value) };
  });
}

export function describeValue(command: Command, name: string, value: string): string {
  return command.args[name]?.describe?.(value) ?? value;
}

export function inLowerCase(given: RawArguments): RawArguments {
  return Object.fromEntries(Object.entries(given).map(([key, value]) => [key, value.trim().toLowerCase()]));
}

/** Likely values for an argument, best first. */
export function suggestions(command: Command, given: RawArguments, name: string): string[] {
  const argument = command.args[name];
  const typed = (given[name] ?? '').trim().toLowerCase();
  const rank = (value: string): number => Number(!value.toLowerCase().startsWith(typed));
  return [...(argument?.choices ?? argument?.complete?.(inLowerCase(given)) ?? [])]
    .filter((value) => value.toLowerCase().includes(typed))
    .sort((a, b) => rank(a) - rank(b));
}
