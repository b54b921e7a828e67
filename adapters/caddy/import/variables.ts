import type { CaddyfileSource } from '../../../core/import/files.ts';
import type { Variable } from '../../../core/import/variables.ts';
import { headerName, isCredentialHeader } from '../../../core/model/values/headers.ts';
import { inWorkerIfLarge } from '../../../core/worker.ts';
import { expandCaddyfile } from './expand.ts';
import { anyOf } from './harmless.ts';
import { isLarge } from './size.ts';
import { SourceFiles } from './source-files.ts';
import { type Statement, VARIABLE } from './syntax.ts';

/** The lines whose values come over. Any other may be a plugin's, with a credential that nothing here would recognise. */
const NEEDED = anyOf(`@.+ acme_ca basic_?auth bind ca client_ip copy_headers default_bind dial_timeout error
  forward_auth handle handle_path handle_response header header_down header_up health_(method|uri|path|interval|timeout|status)
  host https?_port import lb_policy max_size method not path path_regexp read_timeout redir remote_ip request_body request_header
  respond response_header_timeout reverse_proxy rewrite route tls tls_server_name to transport trusted_proxies uri`);

const HOLDS_SECRETS = anyOf('acme_dns acme_eab dns eab expression header_regexp query');
const SETS_HEADER = anyOf('header header_down header_up request_header');
const LISTS_USERS = anyOf('basic_?auth');

/** By whole parts, since `PASSBOLT_HOST` and `KEYCLOAK_URL` are no secrets. */
const SECRET_NAME =
  /(token|secret|passw(or)?d|passphrase|apikey|credentials?|hash(ed)?|bcrypt)(_|$)|(^|_)(pass|pwd?|key|psk|jwt)(_|$)/i;

/** The user or the query of a URL. */
const SECRET_IN_URL = /\?.*\{(\$|env\.)|\/\/[^/]*\}[^/]*@/;

type Use = Variable['use'] | 'idle';

/** A variable with several uses gets the last of them in this list. */
const PRECEDENCE: readonly Use[] = ['optional', 'needed', 'secret'];

/** The variables that bear on the sites and those that hold secrets, in the order of the file. */
export const findVariables = inWorkerIfLarge(import.meta.url, variablesIn, isLarge);

export function variablesIn(source: CaddyfileSource): Variable[] {
  const files = new SourceFiles(source, undefined);
  const found = new Map<string, Variable>();
  for (const { word, line, use: ofWord } of usesInFile(expanded(files))) {
    if (ofWord === 'idle') continue;
    for (const [, name = ''] of word.matchAll(VARIABLE)) {
      const use = SECRET_NAME.test(name) || SECRET_IN_URL.test(word) ? 'secret' : ofWord;
      if (PRECEDENCE.indexOf(use) <= PRECEDENCE.indexOf(found.get(name)?.use ?? 'idle')) continue;
      const fallback = use === 'secret' ? undefined : files.fallbacks.get(name);
      found.set(name, { name, use, where: files.where(line), fallback });
    }
  }
  return [...found.values()];
}

interface WordUse {
  word: string;
  line: number;
  use: Use;
}

function expanded(files: SourceFiles): Statement[] {
  try {
    return expandCaddyfile(files.statements);
  } catch (error) {
    throw files.locatedError(error);
  }
}

function usesInFile(statements: Statement[]): WordUse[] {
  // The first statement without a block starts a site that has no braces, and all that follows is in it.
  const bare = statements.findIndex(({ words, block }) => !block && words[0] !== 'import');
  return statements.flatMap(({ line, words, block = [] }, index) =>
    bare >= 0 && index > bare
      ? usesIn({ line, words, block }, '', 'needed')
      : [
          ...words.map(
            (word, at): WordUse => ({ word, line, use: words[0] === 'import' && at > 1 ? 'idle' : 'needed' }),
          ),
          ...block.flatMap((inner) => usesIn(inner, '', 'needed')),
        ],
  );
}

function usesIn({ line, words, block = [] }: Statement, parent: string, around: Use): WordUse[] {
  const [name = ''] = words;
  const use = useOfLine(words, parent, around);
  // Of a login's line, only the user's name is no secret.
  const useAt = (index: number): Use => (LISTS_USERS.test(parent) && index > 0 ? 'secret' : use);
  // What a missing file does with its arguments is unknown.
  const read = name === 'import' ? words.slice(0, 2) : words;
  return [
    ...read.map((word, index) => ({ word, line, use: useAt(index) })),
    ...block.flatMap((inner) => usesIn(inner, name === 'not' ? parent : name, use)),
  ];
}

function useOfLine(words: string[], parent: string, around: Use): Use {
  const [name = ''] = words;
  if (around === 'secret' || holdsSecret(words, parent)) return 'secret';
  if (name === 'email' && parent === '') return 'optional';
  return NEEDED.test(name) || LISTS_USERS.test(parent) || parent === 'header' ? around : 'idle';
}

function holdsSecret(words: string[], parent: string): boolean {
  const [name = '', ...args] = words;
  const condition = [name, ...args].find((word) => !/^(@|not$)/.test(word)) ?? '';
  // A header that a visitor must send is a password, whatever it is called.
  const isMatcher = name.startsWith('@') || parent.startsWith('@');
  if (HOLDS_SECRETS.test(condition) || (isMatcher && condition === 'header')) return true;
  return (SETS_HEADER.test(name) || parent === 'header') && words.some(namesCredential);
}

function namesCredential(word: string): boolean {
  const name = headerName.safeParse(word.replace(/^[+?>]/, '')).data ?? '';
  return /^(Bearer|Basic)\b/i.test(word) || isCredentialHeader(name) || /-(Key|Auth)$/i.test(name);
}
