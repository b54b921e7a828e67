import { type Command, nounOf, verbOf } from '../../core/chat/command.ts';
import type { Word } from '../../core/chat/command-line.ts';
import { groupBy } from '../../core/collections.ts';
import { Refusal } from '../../core/errors.ts';
import { nearest } from '../../core/text/nearest.ts';

/** What other tools call the same thing. */
const SYNONYMS = new Map(Object.entries({ ls: 'list', rm: 'remove', delete: 'remove' }));

/** What people say who do not know the commands. */
const PLAIN_WORDS = new Map(
  Object.entries({
    ...{ hi: 'start', hello: 'start', hey: 'start', home: 'start', menu: 'start' },
    ...{ site: 'host', certificate: 'cert', people: 'users', new: 'add', create: 'add' },
  }),
);

/** They can stand between a verb and its noun, as in `add a new host`. */
const FILLERS = ['a', 'an', 'the', 'my', 'all', 'new'];

export interface CommandMatch {
  command: Command;
  rest: Word[];
}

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

  /** The command that the words name as /help spells it. */
  find(words: readonly Word[]): CommandMatch | undefined {
    const [noun = '', verb] = namesIn(words);
    return this.#match(noun, words, 1) ?? this.#match(`${noun} ${verb}`, words, 2);
  }

  /** Also takes the verb first, the noun in the plural or singular, and a plural alone for its list. */
  findLoosely(words: readonly Word[]): CommandMatch | undefined {
    const names = namesIn(words).map((name) => PLAIN_WORDS.get(name) ?? name);
    const [first = '', second] = names;
    const noun = this.#noun(first);
    const after = namesIn(words).findIndex((name, index) => index > 0 && !FILLERS.includes(name));
    const later = this.#noun(names[after] ?? '');
    return (
      this.#match(`${later} ${first}`, words, after + 1) ??
      this.#match(`${noun} ${second}`, words, 2) ??
      this.#match(noun ?? '', words, 1) ??
      (['list', 'show'].includes(first) ? this.#match(later ?? '', words, after + 1) : undefined) ??
      (words.length === 1 && first.endsWith('s') ? this.#match(`${noun} list`, words, 1) : undefined)
    );
  }

  /** The commands of the noun that the words start with. */
  verbsOf(words: readonly Word[]): Command[] {
    const [first = ''] = namesIn(words);
    return this.#byNoun.get(this.#noun(PLAIN_WORDS.get(first) ?? first) ?? '') ?? [];
  }

  /** The command that mistyped words likely meant, or its noun alone. */
  likely(words: readonly Word[]): CommandMatch | { noun: string } | undefined {
    const [typed = '', verb = ''] = namesIn(words);
    // Any short word is within two letters of some noun.
    const alike = [...this.#byNoun.keys()].filter((noun) => typed.length > 2 && noun[0] === typed[0]);
    const noun = this.#noun(typed) ?? nearest(typed, alike);
    if (!noun) return undefined;
    const verbs = (this.#byNoun.get(noun) ?? []).flatMap((command) => verbOf(command) ?? []);
    return this.#match(noun, words, 1) ?? this.#match(`${noun} ${verb && nearest(verb, verbs)}`, words, 2) ?? { noun };
  }

  #match(name: string, words: readonly Word[], length: number): CommandMatch | undefined {
    const command = this.#byName.get(name);
    return command && { command, rest: words.slice(length) };
  }

  #noun(word: string): string | undefined {
    const singular = word.replace(/s$/, '');
    return [word, PLAIN_WORDS.get(singular) ?? singular, `${word}s`].find((noun) => this.#byNoun.has(noun));
  }
}

function namesIn(words: readonly Word[]): string[] {
  return words.map(({ key, value }) => (key ? '' : normalise(value.replace(/(?<=\w)[?!.]+$/, ''))));
}

function normalise(word = ''): string {
  const bare = word.replace(/^\//, '').toLowerCase();
  return SYNONYMS.get(bare) ?? bare;
}
