import { type CommandSpec, hasSecretArgument } from './command.ts';
import type { Request } from './request.ts';

const KEY_FILE = /\.(key|pem|pfx|p12)$/i;

const TOKEN = /^(?=.*\d)[\w+/=-]{20,}$/;

/** Guesses from the raw text, before anything is parsed: a secret in a mistyped command is still a secret. */
export function looksSecret(
  text: string,
  { attachments = [], place }: Pick<Request, 'attachments' | 'place'>,
  commands: readonly CommandSpec[],
): boolean {
  if (attachments.some(({ name }) => KEY_FILE.test(name)) || text.includes('PRIVATE KEY-----')) return true;
  const secretCommands = commands.filter(hasSecretArgument);
  const names = secretCommands.flatMap((command) =>
    command.arguments.filter(({ secret }) => secret).map(({ name }) => name),
  );
  const namesSecret = [...text.toLowerCase().matchAll(/([a-z_-]+)\s*=/g)].some(([, key = '']) =>
    names.includes(key.replaceAll('-', '_')),
  );
  const words = text.trim().replace(/^\//, '').toLowerCase().split(/\s+/);
  const command = commands.find(({ name }) => name === words[0] || name === words.slice(0, 2).join(' '));
  if (!command) {
    // In a group, a long word in an unknown command is more likely meant for another bot.
    const ours = place.private || secretCommands.some(({ name }) => name.startsWith(`${words[0]} `));
    return namesSecret || (ours && words.some((word) => TOKEN.test(word)));
  }
  if (!secretCommands.includes(command)) return false;
  // Whatever is not one of the command's public arguments may be a secret in the wrong place.
  const publicArguments = command.arguments.filter(({ secret }) => !secret);
  const positionals = words
    .slice(command.name.split(' ').length)
    .filter((word) => !publicArguments.some(({ name }) => word.startsWith(`${name}=`)));
  return (
    namesSecret ||
    positionals.some((word) => TOKEN.test(word)) ||
    positionals.length > publicArguments.filter(({ positional }) => positional).length
  );
}
