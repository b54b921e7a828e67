import { readFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { parse } from 'dotenv';
import { codeOf, messageOf, Refusal } from '../../core/errors.ts';
import { decodeText } from '../../core/text/decode.ts';
import { PLATFORMS } from '../platforms.ts';
import { EITHER_CASE, type Environment, readEnvironment } from './environment.ts';
import { type Config, SECRETS, variables } from './schema.ts';

const PREFIXES = ['GATEHOUSE', 'CADDY', 'CROWDSEC', 'CSCLI', ...PLATFORMS.map(({ channel }) => channel)];

/** Matches a line that is meant to set one of Gatehouse's variables, whether or not it does. */
const SETTING = new RegExp(
  String.raw`^\s*(export\s+|set\s+|\$env:|-\s*)?["']?((${PREFIXES.join('|')})_|(TZ|LOG_LEVEL|HTTPS_PROXY|NO_PROXY)\b)`,
  'i',
);

/** Reads and checks the settings. Refuses with every problem at once. */
export function loadConfig(inherited: Environment = process.env, file = '.env'): Config {
  const { variables: given, lines } = readEnvironment(inherited, file);
  const problems = lines.flatMap((line, index) => {
    const problem = problemInLine(line);
    return problem ? [`Line ${index + 1} of ${file} ${problem}.`] : [];
  });
  problems.push(...readSecretFiles(given).map(({ problem }) => problem));
  const parsed = variables.safeParse(given);
  problems.push(...(parsed.error?.issues.map(({ path, message }) => `${String(path[0])}: ${message}`) ?? []));
  if (Number(given.GATEHOUSE_HTTP_PORT ?? 80) === Number(given.GATEHOUSE_HTTPS_PORT ?? 443)) {
    problems.push('GATEHOUSE_HTTP_PORT and GATEHOUSE_HTTPS_PORT must differ.');
  }
  if (parsed.data?.GATEHOUSE_LOCAL_NODE === false && given.CADDY_ADMIN_URL)
    problems.push('CADDY_ADMIN_URL names the local node, and GATEHOUSE_LOCAL_NODE is off. Keep one.');
  if (parsed.success && problems.length === 0) return parsed.data;
  throw new Refusal(
    'usage',
    `The configuration needs fixing:\n${problems.map((problem) => `- ${problem}`).join('\n')}`,
  );
}

/** The settings with a default in place of each that is wrong, for what must work although `loadConfig` refuses. */
export function readableConfig(inherited: Environment = process.env): { config: Config; unreadable: string[] } {
  let given: Environment;
  try {
    given = readEnvironment(inherited).variables;
  } catch {
    given = readEnvironment(inherited, devNull).variables;
  }
  const unreadable = readSecretFiles(given).flatMap(({ name }) => (given[name] ? [] : name));
  unreadable.push(...(variables.safeParse(given).error?.issues.map(({ path }) => String(path[0])) ?? []));
  for (const name of unreadable) delete given[name];
  return { config: variables.parse(given), unreadable };
}

/** Sets each secret that is given as a file, and returns what went wrong. */
function readSecretFiles(given: Environment): { name: string; problem: string }[] {
  const problems = [];
  for (const name of SECRETS) {
    const path = given[`${name}_FILE`];
    if (path && given[name]) problems.push({ name, problem: `${name} and ${name}_FILE are both set. Keep one.` });
    try {
      if (path) given[name] = decodeText(readFileSync(path), path).trim() || undefined;
    } catch (error) {
      problems.push({ name, problem: `${name}_FILE: ${path} cannot be read (${codeOf(error) ?? messageOf(error)}).` });
    }
  }
  return problems;
}

/** The parser skips or misreads these, and a setting must not go missing in silence. Never repeats the value. */
function problemInLine(line: string): string | undefined {
  if (!SETTING.test(line)) return undefined;
  const [name, value = ''] = Object.entries(parse(line))[0] ?? [];
  if (!name || !(/^[A-Z0-9_]+$/.test(name) || EITHER_CASE.test(name)))
    return 'is not NAME=value with the name in capitals';
  if (/^["'“”„«‘’‚]/.test(value)) return 'has a quote that does not close at the end of the value';
  if (/[\r\n]/.test(value)) return 'has \\n or \\r in double quotes, which means a line break: use single quotes';
  return undefined;
}
