import type { Command } from '../../core/chat/command.ts';
import type { Word } from '../../core/chat/command-line.ts';
import type { Button } from '../../core/reply.ts';
import { nearest, suggestedIn } from '../../core/text/nearest.ts';
import { bind, type RawArguments, withoutSecrets } from './arguments.ts';

/** A button for each "Did you mean" in an error, which runs the command again with that value or option. */
export function correctionsOf(
  message: string,
  command: Command,
  given: RawArguments,
  words: readonly Word[] = [],
): Button[] {
  return suggestedIn(message).flatMap((meant) => {
    const isTypo = (word: string): boolean =>
      word !== meant && message.toLowerCase().includes(word.toLowerCase()) && nearest(word, [meant]) !== undefined;
    const args = withValue(withoutSecrets(command, given), meant, isTypo) ?? withOption(command, words, meant, isTypo);
    if (!args) return [];
    // Another value that is still wrong may be a misplaced secret.
    return { label: meant, style: 'primary', command: command.name, args: areValid(command, args) ? args : {} };
  });
}

/** The arguments that words give, if a button may store them: all are valid, so that none is a misplaced secret. */
export function storableArguments(command: Command, words: readonly Word[]): RawArguments | undefined {
  if (command.arguments.some(({ name, secret }) => secret || command.args[name]?.unlogged)) return undefined;
  try {
    const args = bind(command, words);
    return areValid(command, args) ? args : undefined;
  } catch {
    return undefined;
  }
}

function areValid(command: Command, args: RawArguments): boolean {
  return Object.entries(args).every(([name, value]) => command.args[name]?.schema.safeParse(value).success);
}

/** The typo may be one entry of a list, or the name in a URL. */
function withValue(given: RawArguments, meant: string, isTypo: (word: string) => boolean): RawArguments | undefined {
  for (const [name, value] of Object.entries(given)) {
    const typo = [value, ...value.split(/[\s,/]+/)].find((word) => word && isTypo(word));
    if (typo) return { ...given, [name]: value.replace(typo, () => meant) };
  }
  return undefined;
}

function withOption(
  command: Command,
  words: readonly Word[],
  meant: string,
  isTypo: (word: string) => boolean,
): RawArguments | undefined {
  const typo = words.find(({ key }) => key !== undefined && !(key in command.args) && isTypo(key));
  const corrected = words.map((word) => (word === typo ? { ...word, key: meant } : word));
  return typo && (storableArguments(command, corrected) ?? {});
}
