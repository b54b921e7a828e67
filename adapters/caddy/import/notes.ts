import { harmlessWarning, type ImportWarning, protectionWarning } from '../../../core/import/parsed-config.ts';
import type { Statement } from './syntax.ts';

/** What stood on a line that Caddy is not shown. A `doubt` is about a matcher that is followed all the same. */
export type LineNote = ImportWarning | { provider: string } | { resolvers: string[] } | { doubt: string };

export const BEHIND_PROXY = 'which came from trusted_proxies. Name those under Trusted proxies in Settings.';

export const TRUSTED_PROXIES = harmlessWarning(
  "trusted_proxies: apps see that proxy's address until you name it under Trusted proxies in Settings.",
);

const PREFIX = 'gatehouse_note_';

/**
 * A line that is taken out leaves a `vars` line in its place, which is both a directive and a matcher.
 * Caddy carries that into its JSON, and so shows which hosts and paths the line applied to.
 */
export class LineNotes {
  readonly #notes = new Map<string, LineNote>();
  readonly #texts = new Map<string, string>();

  add(line: number, note: LineNote): Statement {
    const key = `${PREFIX}${this.#notes.size}`;
    this.#notes.set(key, note);
    return { line, words: ['vars', key, 'here'] };
  }

  /** Takes a line out. */
  drop(statement: Statement, protects: boolean): Statement {
    return this.add(statement.line, { why: describeLine(statement), protects });
  }

  /** A word that stands in for a text of several lines, since Caddy is shown one line for each statement. */
  hold(text: string): string {
    const key = `${PREFIX}text_${this.#texts.size}`;
    this.#texts.set(key, text);
    return key;
  }

  restore(word: string): string {
    return this.#texts.get(word) ?? word;
  }

  find(variables: object): LineNote[] {
    return Object.keys(variables).flatMap((key) => this.#notes.get(key) ?? []);
  }
}

/** Names a line by its first word only, and only if that looks like a directive: the rest may be a credential. */
export function describeLine({ line, words }: Statement): string {
  const [name = ''] = words;
  if (name === 'import' && !unsetIn(words.slice(1, 2)))
    return `The import on line ${line}: its file was not given, so send both in one archive.`;
  if (name === 'invoke') return `The invoke on line ${line}, as Caddy may have run only a part of that route.`;
  if (name === 'acme_dns') return `The DNS credentials on line ${line}: give them under DNS providers in Security.`;
  return `${/^[a-z][a-z_]{1,29}$/.test(name) ? `${name} on line` : 'Line'} ${line}${unsetIn(words)}.`;
}

export function defaultWarning(line: number): ImportWarning {
  return protectionWarning(`The variable on line ${line}, which may not have had its default: write its value in.`);
}

export function unsetIn(words: string[]): string {
  const variable = /\{(\$|env\.)\w{1,60}\}/.exec(words.join(' '))?.[0];
  return variable ? `, where ${variable} has no value: write it in` : '';
}
