import { posix } from 'node:path';
import { Refusal } from '../../../core/errors.ts';
import { type CaddyfileSource, MAX_CADDYFILE_SIZE } from '../../../core/import/files.ts';
import type { ImportWarning, ParsedConfig } from '../../../core/import/parsed-config.ts';
import type { VariableValues } from '../../../core/import/variables.ts';
import { decodeText } from '../../../core/text/decode.ts';
import { byteSize, shorten } from '../../../core/text/format.ts';
import { isDefinition, parseCaddyfile, type Statement } from './syntax.ts';

const WITH_DEFAULT = /\{\$([^{}:\n]+):([^}\n]{0,2000})\}/g;
const LISTS_VALUES = /^(basic_?auth|header)$/;
const MAX_FILES = 1000;

/** Where packages and Caddy's image keep the Caddyfile. */
const USUAL_FOLDER = '/etc/caddy/';

/**
 * A Caddyfile and the files of its archive that it imports, as one list of statements with the variables filled in.
 * Each imported file becomes a snippet, and its lines are numbered on from those of the file before it.
 */
export class SourceFiles {
  readonly statements: Statement[];
  /** The lines where a variable took its default, which the old proxy's environment may have overridden. */
  readonly defaulted = new Set<number>();
  readonly fallbacks = new Map<string, string>();

  readonly #loaded: { path: string; firstLine: number }[] = [];
  readonly #definitions: Statement[] = [];
  readonly #snippets = new Set<string>();
  readonly #matches = new Map<string, string[]>();
  #lines = 0;
  #size = 0;

  /** Without `values`, every variable stays in place, also one that has a default. */
  constructor(
    private readonly source: CaddyfileSource,
    private readonly values: VariableValues | undefined,
  ) {
    try {
      const main = this.#parse(source.path, source.text);
      this.statements = [...this.#definitions, ...main];
    } catch (error) {
      throw this.locatedError(error);
    }
  }

  /** `line 4`, or `line 4 of sites/app.caddy`. */
  where(line: number): string {
    const [main] = this.#loaded;
    const file = this.#loaded.findLast(({ firstLine }) => firstLine <= line);
    return !file || file === main ? `line ${line}` : `line ${line - file.firstLine + 1} of ${shorten(file.path, 80)}`;
  }

  /** Has each warning name its own file and line. */
  located({ sites, warnings }: ParsedConfig): ParsedConfig {
    const locate = (warning: ImportWarning): ImportWarning => {
      const why = this.#locate(warning.why);
      return why === warning.why ? warning : { ...warning, why };
    };
    return {
      sites: sites.map((site) => ({ ...site, warnings: site.warnings.map(locate) })),
      warnings: warnings.map(locate),
    };
  }

  locatedError(error: unknown): unknown {
    return error instanceof Refusal ? new Refusal(error.failure, this.#locate(error.message), error.buttons) : error;
  }

  #locate(text: string): string {
    return text.replace(
      /\b([Ll])ine (\d+)\b(?! of )/g,
      (_whole, initial: string, line: string) => initial + this.where(Number(line)).slice(1),
    );
  }

  #parse(path: string, text: string): Statement[] {
    const firstLine = this.#lines + 1;
    const isMain = this.#loaded.push({ path, firstLine }) === 1;
    const withoutDefaults = text.replace(WITH_DEFAULT, (_whole, name: string) => `{$${name}}`);
    const open = new Set(
      withoutDefaults === text
        ? []
        : linesChosenByVariable(parseCaddyfile(withoutDefaults, firstLine, this.values), isMain),
    );
    const lines = text
      .split('\n')
      .map((line, index) => this.#withDefaults(line, firstLine + index, !open.has(firstLine + index)));
    this.#lines += lines.length;
    const statements = parseCaddyfile(lines.join('\n'), firstLine, this.values);
    for (const { words } of statements.filter(isDefinition)) this.#snippets.add(words[0] ?? '');
    return this.#withImports(statements, posix.dirname(path));
  }

  #withDefaults(text: string, line: number, mayDefault: boolean): string {
    return text.replace(WITH_DEFAULT, (_whole, name: string, fallback: string) => {
      if (mayDefault && !this.fallbacks.has(name)) this.fallbacks.set(name, fallback);
      if (!mayDefault || !this.values || this.values.get(name)) return `{$${name}}`;
      this.defaulted.add(line);
      return fallback;
    });
  }

  /** An `import` that finds no file stays, also a glob: its files may just have been left out of the archive. */
  #withImports(statements: Statement[], folder: string): Statement[] {
    return statements.flatMap(({ line, words, block }) => {
      const [verb, pattern = '', ...args] = words;
      const statement = { line, words, block: block && this.#withImports(block, folder) };
      const paths = verb === 'import' && !this.#snippets.has(`(${pattern})`) ? this.#find(pattern, folder) : [];
      if (paths.length === 0) return statement;
      return paths.map((path) => ({ ...statement, words: ['import', this.#snippetOf(path, line), ...args] }));
    });
  }

  #snippetOf(path: string, line: number): string {
    // No file can hold this character, so none has a snippet of this name.
    const name = `\0${path}`;
    if (this.#snippets.has(`(${name})`)) return name;
    this.#snippets.add(`(${name})`);
    const bytes = this.source.files.get(path) ?? Buffer.alloc(0);
    this.#size += bytes.length;
    if (this.source.text.length + this.#size > MAX_CADDYFILE_SIZE || this.#loaded.length > MAX_FILES)
      throw new Refusal(
        'too-large',
        `A Caddyfile and what it imports are at most ${byteSize(MAX_CADDYFILE_SIZE)} in ${MAX_FILES} files. Import it in parts.`,
      );
    const statements = this.#parse(path, decodeText(bytes, shorten(path, 80)));
    const block = statements.filter((statement) => !isDefinition(statement));
    this.#definitions.push(...statements.filter(isDefinition), { line, words: [`(${name})`], block });
    return name;
  }

  #find(pattern: string, folder: string): string[] {
    const candidates = posix.isAbsolute(pattern) ? this.#placesOf(pattern) : [posix.join(folder, pattern)];
    return candidates.map((glob) => this.#matching(glob)).find((paths) => paths.length > 0) ?? [];
  }

  /** An archive does not say where it was packed, so an absolute path is found by its last folders. */
  #placesOf(pattern: string): string[] {
    const home = posix.dirname(this.source.path);
    const path = posix.normalize(pattern);
    if (path.startsWith(USUAL_FOLDER)) return [posix.join(home, path.slice(USUAL_FOLDER.length))];
    const parts = path.split('/').slice(1, 20);
    const endings = parts.slice(0, -1).map((_part, index) => parts.slice(index).join('/'));
    return endings.flatMap((ending) => [ending, posix.join(home, ending)]);
  }

  /** As in Caddy, a glob has one `*` and one `?` at most, and a leading `*` passes over hidden files. */
  #matching(glob: string): string[] {
    if (!/[*?]/.test(glob)) return this.source.files.has(glob) ? [glob] : [];
    if (/\*.*\*|\?.*\?/s.test(glob) || this.#matches.size > MAX_FILES) return [];
    const escaped = glob.replace(/[.+^${}()|[\]\\]/g, '\\$&');
    const pattern = new RegExp(`^${escaped.replace('?', '[^/]').replace('*', '[^/]*')}$`);
    const isHidden = (path: string): boolean => posix.basename(glob)[0] === '*' && posix.basename(path)[0] === '.';
    const paths =
      this.#matches.get(glob) ?? [...this.source.files.keys()].filter((path) => pattern.test(path) && !isHidden(path));
    this.#matches.set(glob, paths.sort());
    return paths;
  }
}

/**
 * The lines where a variable without a value names the directive, or what is imported. Its default may be nothing where
 * the old proxy had a login, so it is not taken. At the top of the main file, a line starts with a site's address.
 */
function linesChosenByVariable(statements: Statement[], isTop: boolean, isInBlock = false): number[] {
  const bare = statements.findIndex(({ words, block }) => !block && words[0] !== 'import');
  return statements.flatMap(({ line, words: [name = '', imported = ''], block }, index) => {
    const isDirective = isTop ? bare >= 0 && index > bare && !block : isInBlock || !block;
    const isChosen = name === 'import' ? imported.includes('{$') : isDirective && name.includes('{$');
    const inner = block && !LISTS_VALUES.test(name) ? linesChosenByVariable(block, false, true) : [];
    return isChosen ? [line, ...inner] : inner;
  });
}
