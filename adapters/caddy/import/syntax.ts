import { Refusal } from '../../../core/errors.ts';
import type { VariableValues } from '../../../core/import/variables.ts';

/** A line of a Caddyfile, with the block that it opens. */
export interface Statement {
  line: number;
  words: string[];
  block?: Statement[];
}

interface Token {
  line: number;
  text: string;
  kind: 'word' | 'open' | 'close' | 'end';
}

const MAX_DEPTH = 30;

/** One inside another placeholder is not taken, since its value would choose that placeholder. */
export const VARIABLE = /(?<!\{[\w.$:-]{0,100})\{(?:\$|env\.)(\w{1,60})\}/g;

/** What a variable's value must not turn a word into. */
const STRUCTURE = /^(import|invoke|&?\(.*\))$/;

const TOKEN = new RegExp(
  [
    /(?<end>\n)|[^\S\n]+|\\\n|#[^\n]*/,
    /"(?<quoted>(?:[^"\\]|\\.)*)"/,
    /`(?<raw>[^`]*)`/,
    /<<(?<marker>[\w-]+)\n(?<heredoc>.*?)\k<marker>/,
    /(?<bare>(?:[^\s\\]|\\(?!\n))+)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gs',
);

export function refuseLine(line: number, why: string): never {
  throw new Refusal('usage', `Line ${line} stops the import: ${why}.`);
}

/** Whether it defines a snippet or a named route. */
export function isDefinition({ words: [name = ''], block }: Statement): boolean {
  return /^&?\(.+\)$/s.test(name) && Boolean(block);
}

/** Finds the words and blocks, and nothing of their meaning. Values are filled in afterwards, so they can only be words. */
export function parseCaddyfile(text: string, firstLine = 1, values: VariableValues = new Map()): Statement[] {
  const top: Statement[] = [];
  const open: Statement[] = [];
  let current: Statement | undefined;
  for (const { line, text: word, kind } of tokensOf(text, firstLine, values)) {
    const siblings = open.at(-1)?.block ?? top;
    if (kind === 'close') {
      if (!open.pop()) refuseLine(line, 'this } closes nothing');
      current = undefined;
    } else if (kind === 'end') {
      // A list of site addresses goes on after a comma.
      if (open.length > 0 || !current?.words.at(-1)?.endsWith(',')) current = undefined;
    } else {
      const previous = siblings.at(-1);
      const braceBelow = kind === 'open' && previous && !previous.block && previous.words[0] !== 'import';
      current ??= braceBelow ? previous : { line, words: [] };
      if (current !== previous) siblings.push(current);
      if (kind === 'word') current.words.push(word);
      else {
        current.block = [];
        if (open.push(current) > MAX_DEPTH) refuseLine(line, 'blocks are nested too deeply');
        current = undefined;
      }
    }
  }
  const unclosed = open.at(-1);
  return unclosed ? refuseLine(unclosed.line, 'its { is never closed') : top;
}

function* tokensOf(text: string, firstLine: number, values: VariableValues): Generator<Token> {
  let line = firstLine;
  for (const { 0: whole, groups: { end, quoted, raw, heredoc, bare } = {} } of text.matchAll(TOKEN)) {
    if (bare && /^(["`]|<<[\w-]+$)/.test(bare)) refuseLine(line, 'its quote or heredoc is never closed');
    const word = quoted?.replaceAll('\\"', '"') ?? raw ?? (heredoc && unindented(heredoc)) ?? bare;
    if (end) yield { line, text: '', kind: 'end' };
    else if (bare === '{' || bare === '}') yield { line, text: bare, kind: bare === '{' ? 'open' : 'close' };
    else if (word !== undefined)
      for (const one of filled(word, bare !== undefined, values)) yield { line, text: one, kind: 'word' };
    line += whole.split('\n').length - 1;
  }
}

/** Outside quotes, Caddy takes a value of `{$NAME}` that has spaces for several words. */
function filled(word: string, isBare: boolean, values: VariableValues): string[] {
  const text = word.replace(VARIABLE, (whole, name: string) => values.get(name) || whole);
  if (text === word) return [word];
  const words = isBare && word.includes('{$') ? text.split(/\s+/) : [text];
  return words.some((one) => STRUCTURE.test(one)) ? [word] : words;
}

/** Each line of a heredoc loses the indentation of its closing marker. */
function unindented(heredoc: string): string {
  const lines = heredoc.split('\n');
  const indentation = lines.pop() ?? '';
  return lines.map((line) => (line.startsWith(indentation) ? line.slice(indentation.length) : line)).join('\n');
}

/** Whether Caddy would look outside the file for this word, or could read it as anything but one plain word. */
export function isUnsafe(word: string): boolean {
  return /^(import|[{}])$|\{\$|\{(env|file|system)\.|`/.test(word);
}

/**
 * Writes statements so that every Caddy reads the same words, and gives the source line of each line written.
 * This is the only text that Caddy gets, so the check here holds whatever was done before it.
 */
export function printCaddyfile(statements: readonly Statement[]): { text: string; sourceLines: number[] } {
  const lines: string[] = [];
  const sourceLines: number[] = [];
  const write = ({ line, words, block }: Statement): void => {
    if (words.some(isUnsafe)) refuseLine(line, "it would reach into Caddy's files or environment");
    lines.push([...words.map(quoteWord), ...(block ? ['{'] : [])].join(' '));
    sourceLines.push(line);
    if (!block) return;
    block.forEach(write);
    lines.push('}');
    sourceLines.push(line);
  };
  statements.forEach(write);
  return { text: `${lines.join('\n')}\n`, sourceLines };
}

function quoteWord(word: string): string {
  return /^[!-~]+$/.test(word) && !/["\\<#]/.test(word) ? word : `\`${word.replace(/[\r\n]/g, ' ')}\``;
}
