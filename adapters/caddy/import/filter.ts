import { type ImportWarning, protectionWarning } from '../../../core/import/parsed-config.ts';
import { type GlobalOptions, readGlobalOptions } from './global-options.ts';
import { CLIENT_ADDRESS_VARIABLES, changesNothing, HARMLESS, isHarmlessLine } from './harmless.ts';
import { BEHIND_PROXY, defaultWarning, describeLine, LineNotes, unsetIn } from './notes.ts';
import { isUnsafe, refuseLine, type Statement } from './syntax.ts';

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const SCOPES = words('handle handle_path route');
const DIRECTIVES = words('abort basicauth bind error header redir request_body request_header respond rewrite uri');
const FILE_SERVERS = words('file_server php_fastcgi');
const ENCODINGS = words('br gzip zstd');
const MATCHERS = words('host method path remote_ip client_ip');
const PROXY_OPTIONS = words(`to uri copy_headers method rewrite header_up header_down lb_policy trusted_proxies
  health_uri health_path health_interval health_timeout health_status health_body health_method`);
const TRANSPORT_OPTIONS = words('tls_server_name dial_timeout response_header_timeout versions');

/** Directives that Caddy sorts as one. */
const SORTED_AS = new Map([
  ['basic_auth', 'basicauth'],
  ['handle_path', 'handle'],
]);

/**
 * Keeps the lines that can be imported and notes the rest. Caddy thus never meets a plugin that it lacks,
 * a DNS credential, or an option that makes it open a file while it parses.
 */
export class CaddyfileFilter {
  readonly notes = new LineNotes();
  /** Those that belong to no site. */
  readonly warnings: ImportWarning[] = [];
  /** For sites whose name is unknown, and which any wildcard might therefore answer for. */
  readonly wildcardWarnings: ImportWarning[] = [];
  options: GlobalOptions = readGlobalOptions([], () => true);

  constructor(
    /** The lines that this Caddy has said it does not know. */
    private readonly unknown: ReadonlySet<number>,
    /** The lines where a variable took its default. */
    private readonly defaulted: ReadonlySet<number>,
  ) {}

  file(statements: Statement[]): Statement[] {
    const bare = statements.findIndex(({ words, block }) => !block && words[0] !== 'import');
    const [address, ...body] = bare < 0 ? [] : statements.slice(bare);
    // Only a file with one site may leave out the braces.
    if (address && statements.slice(0, bare).some(({ words, block }) => block && words.length > 0))
      refuseLine(address.line, 'it is outside every site');
    const blocks = address ? [...statements.slice(0, bare), { ...address, block: body }] : statements;
    return blocks.flatMap((statement) => {
      if (statement.words.length === 0) return this.#globalOptions(statement);
      if (statement.words[0] !== 'import') return this.#site(statement);
      // The file may hold global options, or more rules for any name.
      this.warnings.push(protectionWarning(describeLine(statement)));
      return [];
    });
  }

  #globalOptions({ line, block = [] }: Statement): Statement[] {
    this.options = readGlobalOptions(block, (option) => this.#passes(option));
    const { kept, warnings } = this.options;
    const guessed = block.filter((option) => option.words[0] === 'default_bind' && this.defaulted.has(option.line));
    this.warnings.push(...warnings, ...guessed.map((option) => defaultWarning(option.line)));
    return kept.length > 0 ? [{ line, words: [], block: kept }] : [];
  }

  #site({ line, words, block = [] }: Statement): Statement[] {
    const addresses = words.flatMap((word) => word.split(',')).filter(Boolean);
    const [known, unknown] = [addresses.filter((address) => !isUnsafe(address)), addresses.filter(isUnsafe)];
    if (unknown.length > 0) {
      const why = `The site on line ${line}${unsetIn(addresses)}.`;
      // With a path, it may be a part of any other site.
      this.warnings.push({ why, protects: unknown.some((address) => /\}[^/]*\/./.test(address)) });
      this.wildcardWarnings.push(protectionWarning(`${why} This wildcard may answer for it.`));
    }
    return known.length > 0 ? [{ line, words: known, block: this.#directives(block) }] : [];
  }

  #directives(block: Statement[]): Statement[] {
    const kept = block.flatMap((statement) => this.#directive(statement));
    const guessed = block.flatMap((statement) => this.#guessedLines(statement));
    return [...this.#orderNotes(block), ...guessed.map((line) => this.notes.add(line, defaultWarning(line))), ...kept];
  }

  /** The lines of a directive where a variable's default decides who gets in. A scope's own lines are noted inside it. */
  #guessedLines({ line, words: [name = ''], block = [] }: Statement): number[] {
    if (isHarmlessLine(name)) return [];
    const own = this.defaulted.has(line) && !HARMLESS.values.test(name) ? [line] : [];
    return SCOPES.has(name) ? own : [...own, ...block.flatMap((inner) => this.#guessedLines(inner))];
  }

  /** Caddy will sort these directives its usual way, which may put a rule behind the proxy that it guarded. */
  #orderNotes(block: Statement[]): Statement[] {
    const sortedAs = (name = ''): string => SORTED_AS.get(name) ?? name;
    return [...this.options.reordered].flatMap(([name, line]) =>
      !HARMLESS.directives.test(name) && block.some(({ words }) => sortedAs(words[0]) === sortedAs(name))
        ? this.notes.add(line, protectionWarning(`The order on line ${line}, which changes when ${name} runs.`))
        : [],
    );
  }

  #directive({ line, words: [typed = '', ...args], block }: Statement): Statement[] {
    // Every Caddy knows the older spelling.
    const name = typed === 'basic_auth' ? 'basicauth' : typed;
    const words = [name, ...args];
    const statement = { line, words, block };
    const matcher = args.slice(0, 1).filter((arg) => /^[@/]/.test(arg));
    if (changesNothing(words)) return [];
    if (name.startsWith('@')) return [{ line, words: [name], block: this.#conditions(statement) }];
    if (name === 'tls') return this.#tls(statement);
    if (name === 'encode' && !matcher.some(isUnsafe)) {
      const limits = (block ?? []).filter((option) => !ENCODINGS.has(option.words[0] ?? ''));
      return [...limits.map((limit) => this.notes.drop(limit, false)), { line, words: [name, ...matcher, 'gzip'] }];
    }
    // What counts is which requests it kept from the upstream.
    if (FILE_SERVERS.has(name) && !matcher.some(isUnsafe))
      return [this.notes.drop(statement, false), { line, words: ['file_server', ...matcher] }];
    if (this.#passes({ line, words })) {
      if (SCOPES.has(name)) return [{ line, words, block: this.#directives(block ?? []) }];
      if (name === 'reverse_proxy' || name === 'forward_auth') return this.#proxy(statement);
      if (name === 'header' && block) return this.#header(statement);
      if (DIRECTIVES.has(name) && this.#passes(statement))
        return [name === 'respond' ? this.#withTextsHeld(statement) : statement];
    }
    const setsAddress = [...args, ...(block ?? []).map(({ words }) => words[0] ?? '')].some((word) =>
      CLIENT_ADDRESS_VARIABLES.test(word),
    );
    return [this.notes.drop(statement, !HARMLESS.directives.test(name) || setsAddress)];
  }

  #withTextsHeld({ line, words, block }: Statement): Statement {
    return {
      line,
      words: words.map((word) => (word.includes('\n') ? this.notes.hold(word) : word)),
      block: block?.map((inner) => this.#withTextsHeld(inner)),
    };
  }

  /** The conditions of a named matcher or of a `not`. */
  #conditions({ line, words: [, ...args], block }: Statement): Statement[] {
    const conditions = args.length > 0 ? [{ line, words: args, block }] : (block ?? []);
    const kinds = new Set(conditions.map(({ words }) => words[0]));
    // Lines of one kind are alternatives, so one that cannot be read leaves the others in doubt too.
    const unread = conditions.filter((one) => one.words[0] !== 'not' && (one.block || !this.#passes(one)));
    return conditions.flatMap((condition) => {
      const [name = '', ...values] = condition.words;
      if (name === 'not') return { line: condition.line, words: [name], block: this.#conditions(condition) };
      const doubt = unread.find(({ words: [kind = ''] }) => kind === name || isUnsafe(kind));
      if (doubt || !MATCHERS.has(name)) return this.notes.drop(doubt ?? condition, false);
      if (name !== 'client_ip') return condition;
      // Every Caddy knows remote_ip, but it would merge two of them into one list.
      if (kinds.has('remote_ip')) return this.notes.drop(condition, false);
      const renamed = { line: condition.line, words: ['remote_ip', ...values] };
      if (!this.options.trustsProxies) return renamed;
      return [renamed, this.notes.add(line, { doubt: `client_ip on line ${condition.line}, ${BEHIND_PROXY}` })];
    });
  }

  #header({ line, words, block = [] }: Statement): Statement[] {
    const kept = block.filter((field) => this.#passes(field));
    const notes = block.filter((field) => !this.#passes(field)).map((field) => this.notes.drop(field, false));
    return kept.length > 0 ? [...notes, { line, words, block: kept }] : notes;
  }

  #proxy({ line, words, block = [] }: Statement): Statement[] {
    const notes: Statement[] = [];
    const drop = (option: Statement, harmless: RegExp): [] => {
      if (!changesNothing(option.words)) notes.push(this.notes.drop(option, !harmless.test(option.words[0] ?? '')));
      return [];
    };
    const options = block.flatMap((option): Statement[] => {
      const [name = '', value = ''] = option.words;
      if (!this.#passes({ ...option, block: undefined })) {
        drop(option, HARMLESS.proxyOptions);
        // Whoever enables the host must not find that visitors can now fill the header in.
        const isRule = name === 'header_up' && /^[a-z][\w-]*$/i.test(value) && !/^host$/i.test(value);
        return isRule && !this.unknown.has(option.line) ? [{ line: option.line, words: [name, `-${value}`] }] : [];
      }
      if (name === 'handle_response') return [{ ...option, block: this.#directives(option.block ?? []) }];
      if (name !== 'transport' || value !== 'http') {
        const wanted = PROXY_OPTIONS.has(name) || name.startsWith('@') || name === 'transport';
        return wanted && this.#passes(option) ? [option] : drop(option, HARMLESS.proxyOptions);
      }
      const transport = (option.block ?? []).flatMap((setting) => {
        const [key = ''] = setting.words;
        if (key === 'tls' || key === 'tls_insecure_skip_verify') return [{ line: setting.line, words: [key] }];
        if (TRANSPORT_OPTIONS.has(key) && this.#passes(setting)) return [setting];
        drop(setting, HARMLESS.transportOptions);
        // Every tls_ option implies HTTPS, and that much stays.
        return key.startsWith('tls_') ? [{ line: setting.line, words: ['tls'] }] : [];
      });
      return transport.length > 0 ? [{ ...option, block: transport }] : [];
    });
    return [...notes, { line, words, block: options.length > 0 ? options : undefined }];
  }

  #tls({ line, words, block = [] }: Statement): Statement[] {
    const kept: Statement[] = [];
    const notes: Statement[] = [];
    const take = (option: Statement, harmless: boolean): void => {
      const [name, value = ''] = option.words;
      const wanted = name === 'ca' || (name === 'issuer' && value === 'internal');
      if (name === 'dns') notes.push(this.notes.add(option.line, { provider: value }));
      else if (name === 'resolvers' && this.#passes(option))
        notes.push(this.notes.add(option.line, { resolvers: option.words.slice(1) }));
      else if (wanted && !option.block && this.#passes(option)) kept.push(option);
      else if (!changesNothing(option.words)) notes.push(this.notes.drop(option, !harmless));
    };
    let guarded = false;
    for (const option of block) {
      const [name = ''] = option.words;
      const harmless = name === 'dns' || HARMLESS.tlsOptions.test(name);
      guarded ||= !harmless;
      for (const one of option.words.join(' ') === 'issuer acme' ? (option.block ?? []) : [option]) take(one, harmless);
    }
    // A demand for client certificates goes by the name in the handshake, so it can reach other sites. Caddy shows which.
    if (guarded) kept.push({ line, words: ['client_auth'], block: [{ line, words: ['mode', 'require'] }] });
    const readable = this.#passes({ line, words });
    if (!readable) notes.push(this.notes.drop({ line, words }, false));
    const rest = { line, words: readable ? words : ['tls'], block: kept.length > 0 ? kept : undefined };
    return rest.block || rest.words.length > 1 ? [...notes, rest] : notes;
  }

  #passes({ line, words, block = [] }: Statement): boolean {
    return !this.unknown.has(line) && !words.some(isUnsafe) && block.every((inner) => this.#passes(inner));
  }
}
