import { Composer, CST, isScalar, Lexer, LineCounter, type ParsedNode, Parser } from 'yaml';
import { count } from '../text/format.ts';
import { MAX_PROBLEMS, refuseFile } from './problems.ts';

/** A config nests six deep. The parser recurses, and would run out of stack. */
const MAX_DEPTH = 32;
/** Names, values and punctuation. An export of 4 MiB has fewer, and each costs the parser time and memory. */
const MAX_TOKENS = 1_000_000;

export interface YamlTree {
  root: ParsedNode | null;
  lineAt(offset: number): number;
}

/** Parses one YAML document, in which every scalar is text. */
export function parseYamlTree(text: string, name: string): YamlTree {
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  const tokens = tokensOf(text, name, lines);
  // The library's checks for repeated keys, its own and that of `!!omap`, compare every key with every other.
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false });
  const [document, next, third] = composer.compose(tokens, true, text.length);
  // A closing `---` starts a document that holds nothing.
  const second = next && isScalar(next.contents) && !next.contents.source ? third : next;
  const problems = (document?.errors ?? []).map(({ pos, message }) => ({ line: lineAt(pos[0]), message }));
  // The parser's own errors about a tab are many, and start on the line before it.
  const tab = problems.length > 0 ? text.search(/^ *\t/m) : -1;
  if (tab >= 0) refuseFile(name, [{ line: lineAt(tab), message: 'It is indented with a tab. Use spaces.' }]);
  if (second)
    problems.push({
      line: lineAt(second.range[0]),
      message: 'A second document starts here, and a file can hold only one. Join their lists into one document.',
    });
  if (problems.length > 0) refuseFile(name, problems);
  return { root: document?.contents ?? null, lineAt };
}

function tokensOf(text: string, name: string, lines: LineCounter): CST.Token[] {
  const parser = new Parser(lines.addNewLine);
  const refuse = (message: string): never => refuseFile(name, [{ line: lines.linePos(parser.offset).line, message }]);
  const tokens: CST.Token[] = [];
  let [significant, errors] = [0, 0];
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      tokens.push(token);
      if (token.type === 'error') errors++;
    }
    if (errors > MAX_PROBLEMS) break;
    if (parser.stack.length > MAX_DEPTH) refuse('It is nested far deeper than any config.');
    if (lexeme !== CST.SCALAR && !lexeme.startsWith(' ') && ++significant > MAX_TOKENS)
      refuse(`The file has more than ${count(MAX_TOKENS, 'word')}, marks and lines.`);
  }
  return [...tokens, ...parser.end()];
}
