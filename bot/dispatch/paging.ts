import type { Place } from '../../core/chat/request.ts';
import type { Message, Reply, Row } from '../../core/reply.ts';
import type { Redactor } from '../../core/secrets.ts';
import { count, details, quoted } from '../../core/text/format.ts';
import type { RequestContext } from './context.ts';

const CONSOLE_ROWS_PER_PAGE = 40;
const PREVIEW_PAGE = { rows: 15, length: 3000 };

interface PreviewPage {
  text: string | undefined;
  rows: Row[];
}

/** Scripts have none, and get all of a list. */
function pageSize({ channel, capabilities }: Place): number | undefined {
  return channel === 'console' ? CONSOLE_ROWS_PER_PAGE : capabilities?.rowsPerPage;
}

/** A list that is only a little longer than a page is shown whole. */
function needsPages(length: number, size: number): boolean {
  return length > size * 1.5;
}

/** The wanted page of a reply's rows or choices. The filter sees them masked, or its matches would spell a secret out. */
export function pageOf(
  reply: Reply,
  { request, page: wanted = 0, filter }: RequestContext,
  redactor: Redactor,
): { reply: Reply; page: number; pages: number } {
  const matches = (...texts: (string | undefined)[]): boolean =>
    filter === undefined || texts.some((text = '') => redactor.mask(text).toLowerCase().includes(filter.toLowerCase()));
  const rows = reply.rows?.filter(({ text, detail }) => matches(text, detail));
  const choices = reply.choices?.filter(({ label }) => matches(label));
  const length = Math.max(rows?.length ?? 0, choices?.length ?? 0);
  const limit = pageSize(request.place);
  const size = limit && needsPages(length, limit) ? limit : Math.max(length, 1);
  const pages = Math.max(Math.ceil(length / size), 1);
  const page = Math.min(wanted, pages - 1);
  const shown = <Item>(items: Item[] | undefined): Item[] | undefined => items?.slice(page * size, (page + 1) * size);
  const footer = details(
    filter !== undefined && `${length > 0 ? count(length, 'match', 'matches') : 'No match'} for ${quoted(filter)}`,
    pages > 1 && `Page ${page + 1} of ${pages}`,
    reply.footer,
  );
  return { reply: { ...reply, rows: shown(rows), choices: shown(choices), footer: footer || undefined }, page, pages };
}

export function turnsFrom(page: number, pages: number): { label: string; to: number }[] {
  return [
    { label: 'Previous', to: page - 1 },
    { label: 'Next', to: page + 1 },
  ].filter(({ to }) => to >= 0 && to < pages);
}

/** Splits a preview into pages that each fit one message on any platform, so that none of it is cut. */
export function previewPages({ text, rows = [] }: Pick<Message, 'text' | 'rows'>): PreviewPage[] {
  const pages: PreviewPage[] = [{ text, rows: [] }];
  for (const row of rows.flatMap((row) => piecesOf(row.detail).map((detail) => ({ ...row, detail })))) {
    const last = pages.at(-1);
    if (last && fitsOneMessage({ ...last, rows: [...last.rows, row] })) last.rows.push(row);
    else pages.push({ text: undefined, rows: [row] });
  }
  return pages;
}

function fitsOneMessage({ text = '', rows }: PreviewPage): boolean {
  const length = rows.reduce((sum, row) => sum + row.text.length + (row.detail?.length ?? 0), text.length);
  return rows.length <= PREVIEW_PAGE.rows && length <= PREVIEW_PAGE.length;
}

/** Breaks at a space where there is one. */
function piecesOf(text: string | undefined): (string | undefined)[] {
  return text?.match(/.{1,1000}(?:\s|$)|.{1,1000}/gsu) ?? [undefined];
}

/** The first rows, with all of them in an attached file. It is for a reply that cannot be made again for a next page. */
export function abridged(reply: Reply, place: Place): Reply {
  const { rows = [], files = [] } = reply;
  const size = pageSize(place);
  if (!size || !needsPages(rows.length, size)) return reply;
  const line = ({ icon, text, detail }: Row): string =>
    [icon, text].join(' ').trim() + (detail ? `\n${detail.replace(/^/gm, '    ')}` : '');
  return {
    ...reply,
    rows: [...rows.slice(0, size), { text: `…and ${rows.length - size} more, in the attached file` }],
    files: [...files, { name: 'full-list.txt', bytes: Buffer.from(`${rows.map(line).join('\n')}\n`) }],
  };
}
