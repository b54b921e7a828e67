import { MIB } from '../../../core/text/format.ts';
import { isDefinition, refuseLine, type Statement } from './syntax.ts';

const MAX_DEPTH = 20;
const MAX_EXPANSION = 8 * MIB;

/**
 * Inlines snippets and named routes, as Caddy does before it reads any directive. An `import` that remains is of a file
 * that was not given. The lines of a snippet that is handed a variable's default are added to `defaulted`.
 * The size of the result is taken from `budget`, and the file is refused once that runs out.
 */
export function expandCaddyfile(
  statements: Statement[],
  defaulted = new Set<number>(),
  budget = { remaining: MAX_EXPANSION },
): Statement[] {
  const definitions = new Map(statements.filter(isDefinition).map(({ words, block = [] }) => [words[0], block]));
  const invoked = new Set<Statement>();
  /** The imports whose snippet is named by an argument that may be a variable's default. */
  const guessed = new Set<number>();

  const spend = (line: number, size: number): void => {
    budget.remaining -= size;
    if (budget.remaining < 0) refuseLine(line, 'its snippets expand to too much');
  };

  const inline = (statement: Statement, depth: number, isInBlock = false): Statement[] => {
    const { line, words, block } = statement;
    const [verb, name, ...args] = words;
    spend(line, words.join(' ').length + 8);
    if (depth > MAX_DEPTH) refuseLine(line, 'its snippets or files import each other without end');
    const snippet = verb === 'import' && definitions.get(`(${name})`);
    if (snippet) {
      if (defaulted.has(line)) markArguments(snippet);
      const body = filled(snippet, args, block ?? []).flatMap((inner) => inline(inner, depth + 1, isInBlock));
      // An empty route keeps the line, so that its default is reported.
      return isInBlock && guessed.has(line) ? [{ line, words: ['route'], block: [] }, ...body] : body;
    }
    const route = verb === 'invoke' && definitions.get(`&(${words.at(-1)})`);
    if (route) {
      const [body] = inline({ line, words: ['handle'], block: route }, depth + 1) as [Statement];
      // Caddy may keep only the first of several directives, so the `invoke` then stays as a line that is not understood.
      const isSingle = body.block?.length === 1;
      const block = isSingle ? [body] : [{ line, words: ['invoke'] }, body];
      const inlined = { line, words: ['route', ...words.slice(1, -1)], block };
      invoked.add(inlined);
      return [inlined];
    }
    const inner = block?.flatMap((one) => inline(one, depth, true));
    return [{ line, words, block: inner && verb !== 'route' ? withInvokedFirst(inner) : inner }];
  };

  const markArguments = (body: Statement[]): void => {
    for (const { line, words, block = [] } of body) {
      if (words.some((word) => word.includes('{args'))) defaulted.add(line);
      if (words[0] === 'import' && words[1]?.includes('{args')) guessed.add(line);
      markArguments(block);
    }
  };

  /** Caddy runs `invoke` before `handle` and `route`, wherever they stand. */
  const withInvokedFirst = (block: Statement[]): Statement[] => {
    const first = block.filter((one) => invoked.has(one));
    const scopes = block.filter((one) => !invoked.has(one) && /^(handle|handle_path|route)$/.test(one.words[0] ?? ''));
    const line = first[0]?.line;
    if (line === undefined || scopes.length === 0) return block;
    // A `route` keeps the order of its lines, and a `handle` sorts them.
    const sorted = (body: Statement[]): Statement => ({
      line,
      words: ['route'],
      block: [{ line, words: ['handle'], block: body }],
    });
    const moved = new Set([...first, ...scopes]);
    return [
      ...block.filter((one) => !moved.has(one)),
      { line, words: ['route'], block: [sorted(first), sorted(scopes)] },
    ];
  };

  const filled = (body: Statement[], args: string[], given: Statement[]): Statement[] =>
    body.flatMap(({ line, words, block }) => {
      const slot = /^\{block(?:s\.(.+))?\}$/.exec(words.join(' '));
      if (slot) return slot[1] ? blockNamed(slot[1], given) : given;
      const withArguments = words.flatMap((word) => {
        const [range, from, to] = /^\{args\[(\d*):(\d*)\]\}$/.exec(word) ?? [];
        if (range) {
          spend(line, args.length);
          return args.slice(Number(from), to ? Number(to) : undefined);
        }
        return word.replace(/\{args(?:\.(\d+)|\[(\d+)\])\}/g, (_whole, dotted?: string, indexed?: string) => {
          const value = args[Number(dotted ?? indexed)] ?? '';
          spend(line, value.length);
          return value;
        });
      });
      // A snippet that is given no matcher has an empty word in its place.
      const kept = withArguments.filter((word) => word !== '' || words.includes(''));
      return [{ line, words: kept, block: block && filled(block, args, given) }];
    });

  const inlined = statements
    .filter((statement) => !isDefinition(statement))
    .flatMap((statement) => inline(statement, 0));
  // A file with one site may have its directives at the top.
  return withInvokedFirst(inlined);
}

function blockNamed(name: string, given: Statement[]): Statement[] {
  return given
    .filter(({ words }) => words[0] === name)
    .flatMap(({ line, words, block }) => block ?? [{ line, words: words.slice(1) }]);
}
