/** Discord links a bare URL and would show any backslash in it, so one that cannot hold markup is left alone. */
const PLAIN_URL = /(?<!\S)(https?:\/\/[\w.:/%?=&#+-]+)(?!\S)/;
const MARKUP = /[\\*_~|`[\]<>#@]/;
/** The start of any other link, or of an emoji name such as the `:100:` in an IPv6 address. */
const COLON = /:(?=\/\/|[\w+-]+:)/;
const LIST_MARKER = /-(?<=^ *-)|\.(?= )(?<=^ *\d+\.)/;
const SPECIAL = new RegExp([PLAIN_URL, MARKUP, COLON, LIST_MARKER].map(({ source }) => source).join('|'), 'gm');

/** Makes text show as written: no formatting, mention, masked link or emoji. */
export function escapeMarkup(text: string): string {
  return text.replace(SPECIAL, (special, url?: string) => url ?? `\\${special}`);
}

export function cut(text: string, limit: number): string {
  return text.length <= limit ? text : `${head(text, limit - 1)}…`;
}

/** Breaks text into pieces within the limit, at a line's end or else a space where there is one. */
export function split(text: string, limit: number): string[] {
  const pieces: string[] = [];
  let rest = text.trim();
  while (rest.length > limit) {
    const most = head(rest, limit);
    const end = [most.lastIndexOf('\n'), most.lastIndexOf(' ')].find((at) => at > limit / 2) ?? most.length;
    pieces.push(rest.slice(0, end));
    rest = rest.slice(end).trimStart();
  }
  return rest ? [...pieces, rest] : pieces;
}

/** The longest start that parts neither a surrogate pair nor a backslash from what it escapes. */
function head(text: string, limit: number): string {
  const start = text.slice(0, limit).replace(/[\ud800-\udbff]$/, '');
  return start.replace(/(?<!\\)((?:\\\\)*)\\$/, '$1');
}
