import { type APIEmbed, RESTJSONErrorCodes as Code } from 'discord.js';
import { shorten } from '../../core/text/format.ts';
import { hasCode } from './errors.ts';
import type { MessagePart } from './render.ts';
import { escapeMarkup } from './text.ts';

const CONTENT_LIMIT = 2000;
/** A message is "empty" when Discord has dropped an embed that the bot may not post. */
const EMBED_REFUSED = [Code.InvalidFormBodyOrContentType, Code.MissingPermissions, Code.CannotSendAnEmptyMessage];

/** Sends a message's body, and sends it again as plain text if Discord refuses its embed or the bot may not embed. */
export async function orPlainText<Body extends MessagePart['body'], Result>(
  body: Body,
  send: (body: Body) => Promise<Result>,
): Promise<Result> {
  try {
    return await send(body);
  } catch (error) {
    if (!EMBED_REFUSED.some((code) => hasCode(error, code))) throw error;
    return send(asPlainText(body));
  }
}

export function asPlainText<Body extends MessagePart['body']>(body: Body): Body {
  const content = shorten([body.content, ...body.embeds.flatMap(linesOf)].filter(Boolean).join('\n'), CONTENT_LIMIT);
  return { ...body, content, embeds: [] };
}

/** All of an embed is escaped already, except its footer. */
function linesOf({ title, description, fields = [], footer }: APIEmbed): (string | undefined)[] {
  return [
    title,
    description,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
    footer && escapeMarkup(footer.text),
  ];
}
