import { Refusal } from '../errors.ts';

/** Reads a text file as editors really save it: UTF-8 or UTF-16, any byte-order mark, any line ending. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  if (text.includes('\0')) throw new Refusal('usage', `${name} is not a text file. Save it as UTF-8.`);
  // Bytes of a legacy code page do no harm in a comment. Anywhere else their meaning would be a guess.
  const garbled = text.split('\n').findIndex((line) => line.replace(/(^|\s)#.*/, '').includes('\uFFFD'));
  if (garbled >= 0) throw new Refusal('usage', `Line ${garbled + 1} of ${name} is not UTF-8. Save the file as UTF-8.`);
  return text;
}

/** Pasted text brings zero-width spaces, soft hyphens and direction marks that nobody can see to remove. */
export function withoutInvisibles(text: string): string {
  return text.replace(/[\u00AD\u200B\u2060\uFEFF\p{Bidi_Control}]/gu, '');
}

/** Keeps what stands inside code fences, each line under its number. One in a comment, block or heredoc is no fence. */
export function withoutCodeFences(text: string): string {
  const parts = text.split(/^[ \t]*```(?:[\w-]*[ \t]*$)?|```[ \t]*$/m);
  const [before = '', inside] = parts;
  if (inside === undefined || /(^|\n)[ \t]*#.*$|\{[ \t]*\n|<</.test(before)) return text;
  return parts.map((part, index) => (index % 2 === 1 ? part : part.replace(/.+/g, ''))).join('');
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Gives `undefined` for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
