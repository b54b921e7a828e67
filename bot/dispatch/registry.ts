import { type Command, nounOf, verbOf } from '../../core/chat/command.ts';
import type { Word } from '../../core/chat/command-line.ts';
import { groupBy } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import type { Reply } from '../../core/reply.ts';
import { nearest } from '../../core/text/nearest.ts';

/** What other tools call the same thing. */
const SYNONYMS = new Map(Object.entries({ ls: 'list', rm: 'remove', delete: 'remove' }));

export type CommandMatch = { command: Command; rest: Word[] } | { menu: Command[] };

/** Finds the command that a line names. */
export class CommandRegistry {
  readonly #byName: Map<string, Command>;
  readonly #byNoun: Map<string, Command[]>;

  constructor(readonly commands: readonly Command[]) {
    this.#byName = new Map(commands.map((command) => [command.name, command]));
    this.#byNoun = groupBy(commands, nounOf);
  }

  named(name: string): Command {
    const command = this.#byName.get(name);
    if (!command) throw new Refusal('usage', 'That command does not exist in this version. See /help.');
    return command;
  }

  startsWithNoun(text: string): boolean {
    return this.#byNoun.has(normalise(text.trim().split(/\s/, 1)[0]));
  }

  /** A noun alone leads to its menu. */
  find(words: readonly Word[]): CommandMatch {
    const [noun, verb] = words.slice(0, 2).map((word) => normalise(word.key ? undefined : word.value));
    const menu = this.#byNoun.get(noun ?? '');
    const single = this.#byName.get(noun ?? '');
    if (single) return { command: single, rest: words.slice(1) };
    if (menu && words.length === 1) return { menu };
    const command = this.#byName.get(`${noun} ${verb}`);
    if (command) return { command, rest: words.slice(2) };
    throw this.#unknown(noun ?? '', verb ?? '');
  }

  /** Repeats none of what was typed: a stray line may be a secret. */
  #unknown(noun: string, verb: string): Refusal {
    const likelyNoun = nearest(noun, this.#byNoun.keys());
    const candidates = this.#byNoun.get(likelyNoun ?? '') ?? [];
    const names = candidates.map(({ name }) => name);
    const likelyVerb = nearest(
      verb,
      candidates.flatMap((command) => verbOf(command) ?? []),
    );
    const meant = names.find((name) => name === likelyNoun || name === `${likelyNoun} ${likelyVerb}`);
    const advice = meant
      ? `Did you mean /${meant}?`
      : names.length > 0
        ? `There are /${names.join(', /')}.`
        : 'See /help.';
    const button = meant ? { label: `/${meant}`, command: meant } : { label: 'Help', command: 'help' };
    return new Refusal('usage', `There is no such command. ${advice}`, [button]);
  }
}

/** What a script is told when it gives a noun alone. */
export function verbsReply(menu: readonly Command[]): Reply {
  return {
    status: 'info',
    title: 'The verb is missing',
    rows: menu.map(({ name, help }) => ({ text: `/${name}`, detail: help })),
  };
}

function normalise(word = ''): string {
  const bare = word.replace(/^\//, '').toLowerCase();
  return SYNONYMS.get(bare) ?? bare;
}
