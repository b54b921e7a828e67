import type { InlineKeyboardMarkup } from 'grammy/types';
import { type Field, isPicture, type Message, type ReplyFile, type Row, STATUS_ICONS } from '../../core/reply.ts';
import { shorten } from '../../core/text/format.ts';
import { keyboard } from './keyboard.ts';

/** Telegram takes 4,096 characters and 100 entities. The rest is room for the notes that end a message. */
const PAGE_LENGTH = 4000;
const PAGE_ENTITIES = 96;
/** A caption takes 1,024. */
const CAPTION_LENGTH = 940;
const MAX_PAGES = 5;
/** How far the small print of rows is shortened, step by step, to keep every row in one message. */
const DETAIL_LENGTHS = [400, 200, 100, 50];

/** Breaks at a space where there is one. Even 1,900 characters of two units each fit a page beside a label. */
const PIECES = /.{1,1900}(?:\s|$)|.{1,1900}/gsu;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/** From the first `@name` to the last, so that a line full of them uses only one of a message's entities. */
const MENTIONS = /(?<![\p{L}\p{N}_])@\w+(?:.*@\w+)?/gsu;

/** One Telegram message. */
export interface Page {
  html: string;
  keyboard?: InlineKeyboardMarkup;
  /** The page is its caption. */
  picture?: ReplyFile;
}

export type Pages = [Page, ...Page[]];

export interface Layout {
  inGroup: boolean;
  /** Its text must fit one message, besides a picture's caption. */
  single?: boolean;
  /** It must be one page, even with a picture, because it goes into a message that has to keep its id. */
  fixed?: boolean;
}

/** Markup never spans lines, so a page can end after any of them. */
interface Line {
  html: string;
  length: number;
}

const BLANK: Line = { html: '', length: 0 };

/** The files of a message that are not on its pages. */
export function documentsOf({ files = [] }: Message): ReplyFile[] {
  const picture = files.find(isPicture);
  return files.filter((file) => file !== picture);
}

/** Lays a message out as one or more pages, with its picture on the first and its buttons on the last. */
export function render(message: Message, { inGroup, single, fixed }: Layout): Pages {
  const picture = message.files?.find(isPicture);
  const most = fixed ? 1 : single ? (picture ? 2 : 1) : MAX_PAGES;
  const pagesOf = (content: Message) => paginate(body(content), picture ? CAPTION_LENGTH : PAGE_LENGTH);
  let all = pagesOf(message);
  for (const length of DETAIL_LENGTHS) if (all.length > most) all = pagesOf(withShortDetails(message, length));

  const kept = all.slice(0, most);
  const notes = [];
  if (kept.length < all.length) notes.push('… cut to fit.');
  // In privacy mode a group's bot receives only commands and replies.
  if (message.form && inGroup) notes.push('To type an answer, reply to this message.');

  const html = [kept.pop(), ...notes.map((note) => `<i>${note}</i>`)].join('\n\n');
  const last = { html, keyboard: message.buttons?.length ? keyboard(message.buttons) : undefined };
  const [first, ...middle] = kept.map((html) => ({ html }));
  return first ? [{ ...first, picture }, ...middle, last] : [{ ...last, picture }];
}

function withShortDetails(message: Message, length: number): Message {
  return {
    ...message,
    rows: message.rows?.map((row) => ({ ...row, detail: row.detail && shorten(row.detail, length) })),
  };
}

function body({ status, title, text, fields = [], rows = [], footer }: Message): Line[] {
  const sections = [
    [...labelled(plain(`${STATUS_ICONS[status]} `), lines(title, 'b')), ...lines(text)],
    fields.flatMap(field),
    rows.flatMap(row),
    lines(footer, 'i'),
  ];
  return sections.filter((section) => section.length > 0).flatMap((section) => [...section, BLANK]);
}

function field({ name, value }: Field): Line[] {
  const label = styled(`${shorten(name, 100)}:`, 'b');
  return value.includes('\n') ? [label, ...lines(value)] : labelled(join(label, plain(' ')), lines(value));
}

function row({ icon, text, detail }: Row): Line[] {
  const heading = lines(text, detail ? 'b' : undefined);
  return [...labelled(icon ? plain(`${shorten(icon, 16)} `) : BLANK, heading), ...lines(detail)];
}

function lines(text: string | undefined, tag?: 'b' | 'i'): Line[] {
  if (!text) return [];
  return text.split(/\r?\n/).flatMap((line) => {
    const pieces = line.match(PIECES);
    return pieces ? pieces.map((piece) => (tag ? styled(piece, tag) : plain(piece))) : [BLANK];
  });
}

function labelled(label: Line, [first = BLANK, ...rest]: Line[]): Line[] {
  return [join(label, first), ...rest];
}

function plain(text: string): Line {
  return { html: toHtml(text), length: text.length };
}

function styled(text: string, tag: 'b' | 'i'): Line {
  return { html: `<${tag}>${toHtml(text)}</${tag}>`, length: text.length };
}

/** Plain text as HTML. Telegram finds mentions by itself everywhere except in code, so that is where they go. */
function toHtml(text: string): string {
  return text
    .replace(/\p{Surrogate}/gu, '\uFFFD')
    .replace(/[&<>]/g, (character) => ENTITIES[character] ?? character)
    .replace(MENTIONS, '<code>$&</code>');
}

/** A page without its markup. Code no longer shields a mention, so an invisible word joiner breaks it. */
export function toPlainText(html: string): string {
  const text = html.replace(/<.*?>/g, '').replace(/@(?=\w)/g, '@\u2060');
  return shorten(text.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&'), 4096);
}

function join(left: Line, right: Line): Line {
  return { html: left.html + right.html, length: left.length + right.length };
}

/** The first page is kept even when nothing fits it, since it may be a caption. */
function paginate(content: Line[], firstLength: number): string[] {
  let page = { html: '', room: firstLength, entities: 0 };
  const pages = [page];
  for (const { html, length } of content) {
    const entities = html.split('</').length - 1;
    if (length > page.room || page.entities + entities > PAGE_ENTITIES) {
      page = { html: '', room: PAGE_LENGTH, entities: 0 };
      pages.push(page);
    }
    page.html += `${html}\n`;
    page.room -= length + 1;
    page.entities += entities;
  }
  // Telegram refuses a message with nothing to read.
  return pages.map(({ html }) => html.trim()).filter((html, index) => index === 0 || html.replace(/<.*?>/g, '').trim());
}
