import { ApiError, assertValid, Violation } from './http.ts';

const TAGS = /^(b|strong|i|em|u|ins|s|strike|del|span|tg-spoiler|a|tg-emoji|code|pre|blockquote)$/;
const ENTITIES = { lt: '<', gt: '>', amp: '&', quot: '"' };
const TOKENS = /<(\/?)([a-z-]+)(?:\s[^<>]*)?>|&(lt|gt|amp|quot|#\d+|#x[\da-f]+);|[^<>&]+|./gis;
const MENTION = /(?<![\p{L}\p{N}_])@\w+/gu;

/** Checks a text or caption, and returns what a person would read and whom it would notify. */
export function readText(source: string, parseMode: string | undefined, limit: number) {
  const parsed = parseMode?.toUpperCase() === 'HTML' ? parseHtml(source) : { text: source, prose: source };
  const text = parsed.text.trim();
  assertValid(!/\p{Surrogate}/u.test(text), 'strings must be encoded in UTF-8');
  assertValid(text.length <= limit, 'message is too long');
  return { text, mentions: [...(parsed.prose.match(MENTION) ?? [])] };
}

/** `prose` is the text outside code, where Telegram looks for mentions. */
function parseHtml(html: string) {
  const open: string[] = [];
  let text = '';
  let prose = '';
  let entities = 0;
  for (const [token, closing, tag, entity] of html.matchAll(TOKENS)) {
    if (tag) {
      assertValid(TAGS.test(tag), `can't parse entities: unsupported tag "${tag}"`);
      if (closing) assertValid(open.pop() === tag, `can't parse entities: unmatched end tag "${tag}"`);
      else open.push(tag);
      assertValid(closing || ++entities <= 100, 'ENTITIES_TOO_LONG');
      continue;
    }
    assertValid(entity || !/[<>&]/.test(token), `can't parse entities: unescaped "${token}"`);
    const characters = entity ? (ENTITIES[entity] ?? String.fromCodePoint(Number(`0${entity.slice(1)}`))) : token;
    text += characters;
    prose += open.includes('code') || open.includes('pre') ? ' ' : characters;
  }
  assertValid(open.length === 0, `can't parse entities: can't find end tag "${open[0]}"`);
  return { text, prose };
}

export function checkMarkup(markup): void {
  if (!markup) return;
  const rows = markup.inline_keyboard;
  assertValid(rows, 'inline keyboard expected');
  assertValid(rows.flat().length <= 100 && rows.every((row) => row.length <= 8), 'reply markup is too long');
  for (const { text, url, callback_data = '', style } of rows.flat()) {
    assertValid(text, 'button text is empty');
    assertValid(url || within(Buffer.byteLength(callback_data), 64), 'BUTTON_DATA_INVALID');
    assertValid([undefined, 'primary', 'success', 'danger'].includes(style), 'invalid button style');
  }
}

/** Telegram takes other formats too, but the bot sends only PNG. */
export function checkPhoto(bytes: Buffer): void {
  const refuse = (problem: string) => {
    throw new ApiError(400, `Bad Request: ${problem}`);
  };
  if (bytes.length > 10 * 1024 * 1024) refuse(`file of size ${bytes.length} bytes is too big for a photo`);
  if (bytes.length < 24 || bytes.toString('latin1', 1, 4) !== 'PNG') refuse('IMAGE_PROCESS_FAILED');
  const [width, height] = [bytes.readUInt32BE(16), bytes.readUInt32BE(20)];
  if (width + height > 10_000 || width > 20 * height || height > 20 * width) refuse('PHOTO_INVALID_DIMENSIONS');
}

export function checkMenu(commands): void {
  assertValid(commands.length <= 100, 'BOT_COMMANDS_TOO_MUCH');
  for (const { command, description } of commands) {
    assertValid(/^[a-z0-9_]{1,32}$/.test(command), 'BOT_COMMAND_INVALID');
    assertValid(within(description.length, 256), 'BOT_COMMAND_DESCRIPTION_INVALID');
  }
}

function within(length: number, most: number): boolean {
  return length >= 1 && length <= most;
}

/** Returns a check to run before each post. Like Telegram, it lets a chat have a short burst. */
export function rateLimiter(): (chatId: number) => void {
  let posts: { chatId: number; at: number }[] = [];
  return (chatId) => {
    const now = performance.now();
    posts = posts.filter(({ at }) => now - at < 60_000);
    const here = posts.filter((post) => post.chatId === chatId);
    const limits = [
      { recent: posts, most: 30, span: 1000 },
      { recent: here, most: 6, span: 2000 },
      { recent: chatId < 0 ? here : [], most: 20, span: 60_000 },
    ];
    for (const { recent, most, span } of limits) {
      const oldest = recent.at(-most);
      const retry_after = oldest ? Math.ceil((oldest.at + span - now) / 1000) : 0;
      if (retry_after > 0) throw new Violation(429, `Too Many Requests: retry after ${retry_after}`, { retry_after });
    }
    posts.push({ chatId, at: now });
  };
}
