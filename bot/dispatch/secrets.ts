import type { Command } from '../../core/chat/command.ts';
import type { Form } from '../../core/chat/reply.ts';
import type { Request } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import type { Call } from './call.ts';

const KEY_FILE = /\.(key|pem|pfx|p12)$/i;

/** Judges by looks, before anything is parsed: a secret in a mistyped command is still a secret. */
export function looksSecret(text: string, { attachments = [] }: Request, commands: readonly Command[]): boolean {
  const secretNames = new Set(
    commands.flatMap((command) => command.arguments.filter(({ secret }) => secret).map(({ name }) => name)),
  );
  const keys = [...text.toLowerCase().matchAll(/([a-z_-]+)\s*=/g)].map(([, key = '']) => key.replaceAll('-', '_'));
  const words = text.trim().replace(/^\//, '').toLowerCase().split(/\s+/);
  const command = commands.find(({ name }) => name === words.slice(0, 2).join(' '));
  if (attachments.some(({ name }) => KEY_FILE.test(name)) || text.includes('PRIVATE KEY-----')) return true;
  if (!command) return keys.some((key) => secretNames.has(key));
  if (!command.arguments.some(({ secret }) => secret)) return false;
  // Whatever is not one of the command's open arguments may be a secret in the wrong place.
  const open = command.arguments.filter(({ secret }) => !secret);
  const bare = words.slice(2).filter((word) => !open.some(({ name }) => word.startsWith(`${name}=`)));
  return keys.some((key) => secretNames.has(key)) || bare.length > open.filter(({ positional }) => positional).length;
}

export function givesSecret({ given, request }: Call, command: Command): boolean {
  const attached = (request.attachments?.length ?? 0) > 0;
  return command.arguments.some(({ name, secret, file }) => secret && (name in given || (file && attached)));
}

export function asksSecret(form: Form | undefined): boolean {
  return form?.fields.some(({ secret }) => secret) ?? false;
}

export function isExposed({ sensitive, request }: Call): boolean {
  return sensitive === true && !request.place.private;
}

export function refuseIfExposed(call: Call): void {
  if (!isExposed(call)) return;
  throw new Refusal(
    'conflict',
    'That held a secret, and others in this chat may have seen it. It was not used. Rotate it, then send the new one in a private chat with the bot.',
  );
}

/** Discord has modals. In a Telegram group the answer would be there for all to read. */
export function refuseToAskInPublic(form: Form | undefined, { place }: Request): void {
  if (asksSecret(form) && !place.private && place.channel !== 'discord') {
    throw new Refusal('conflict', `This takes a secret, so send /${form?.command} in a private chat with the bot.`);
  }
}
