import type { APIAllowedMentions, APIEmbed, RawFile } from 'discord.js';
import { isPicture, type Message } from '../../core/reply.ts';
import { count, lines } from '../../core/text/format.ts';
import { type ComponentRow, componentsOf } from './components.ts';
import { embedsOf } from './embeds.ts';
import { loadFiles } from './files.ts';

/** Beyond this, a reply would flood the channel. */
const MAX_PARTS = 5;

/** One Discord message. Its lists are sent even when empty, because an edit keeps whatever it does not name. */
export interface MessagePart {
  body: {
    content: string;
    embeds: APIEmbed[];
    components: ComponentRow[];
    attachments: { id: string; filename: string }[];
    allowed_mentions: APIAllowedMentions;
  };
  files: RawFile[];
}

/** The edit that takes a message's buttons and leaves the rest. */
export const NO_BUTTONS = { components: [], allowed_mentions: { parse: [] } };

/** Splits a message over as many parts as it needs, with its buttons and files on the last. */
export async function render(message: Message, max = MAX_PARTS): Promise<[MessagePart, ...MessagePart[]]> {
  const { files, leftOut } = await loadFiles(message.files ?? []);
  const text = [...leftOut, message.text ?? ''].join('\n');
  const components = componentsOf(message);
  const footer = lines(
    components.leftOut > 0 && `Discord has no room for ${count(components.leftOut, 'more button')}.`,
    message.footer,
  );
  const embeds = embedsOf({ ...message, text, footer }, max);
  const picture = files.find(isPicture);
  const ending = { ...embeds.pop(), image: picture && { url: `attachment://${picture.name}` } };

  const parts: [MessagePart, ...MessagePart[]] = [partOf(ending, components.rows, files)];
  parts.unshift(...embeds.map((embed) => partOf(embed, [], [])));
  return parts;
}

/** Cuts a message down to one part, for where there can be no second. */
export async function renderOne(message: Message): Promise<MessagePart> {
  const [only] = await render(message, 1);
  return only;
}

/** A mention notifies only from a message's content, never from an embed. */
export function withPing({ body, files }: MessagePart, role: string): MessagePart {
  return { body: { ...body, content: `<@&${role}>`, allowed_mentions: { parse: [], roles: [role] } }, files };
}

function partOf(embed: APIEmbed, components: ComponentRow[], files: RawFile[]): MessagePart {
  const attachments = files.map(({ name }, index) => ({ id: String(index), filename: name }));
  return { body: { content: '', embeds: [embed], components, attachments, allowed_mentions: { parse: [] } }, files };
}
