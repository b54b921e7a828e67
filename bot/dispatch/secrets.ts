import type { Command } from '../../core/chat/command.ts';
import { type Request, takesSecrets } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import type { Form } from '../../core/reply.ts';
import type { RequestContext } from './context.ts';

export function givesSecret({ given, request }: RequestContext, command: Command): boolean {
  const attached = (request.attachments?.length ?? 0) > 0;
  return command.arguments.some(({ name, secret, file }) => secret && (name in given || (file && attached)));
}

export function asksSecret(form: Form | undefined): boolean {
  return form?.fields.some(({ secret }) => secret) ?? false;
}

export function isExposed({ sensitive, request }: RequestContext): boolean {
  return sensitive === true && !request.place.private;
}

export function refuseIfExposed(context: RequestContext): void {
  if (!isExposed(context)) return;
  throw new Refusal(
    'conflict',
    'That held a secret, and others in this chat may have seen it. It was not used. Rotate it, then send the new one in a private chat with the bot.',
  );
}

/** Without private forms, everyone in a group could read the answer. */
export function refuseToAskInPublic(form: Form | undefined, { place }: Request): void {
  if (asksSecret(form) && !takesSecrets(place)) {
    throw new Refusal('conflict', `This takes a secret, so send /${form?.command} in a private chat with the bot.`);
  }
}
