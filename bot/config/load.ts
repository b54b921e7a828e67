import { readFileSync } from 'node:fs';
import { codeOf, messageOf, Refusal } from '../../core/errors.ts';
import { decodeText } from '../../core/text/decode.ts';
import { type Environment, readEnvironment } from './environment.ts';
import { type Config, SECRETS, variables } from './schema.ts';

/** Reads and checks the settings. Refuses with every problem at once. */
export function loadConfig(inherited: Environment = process.env, file = '.env'): Config {
  const { variables: given, problems } = readEnvironment(inherited, file);
  for (const name of SECRETS) {
    const path = given[`${name}_FILE`];
    if (path && given[name]) problems.push(`${name} and ${name}_FILE are both set. Keep one.`);
    try {
      if (path) given[name] = decodeText(readFileSync(path), path).trim() || undefined;
    } catch (error) {
      problems.push(`${name}_FILE: ${path} cannot be read (${codeOf(error) ?? messageOf(error)}).`);
    }
  }
  const parsed = variables.safeParse(given);
  problems.push(...(parsed.error?.issues.map(({ path, message }) => `${String(path[0])}: ${message}`) ?? []));
  if (Number(given.GATEHOUSE_HTTP_PORT ?? 80) === Number(given.GATEHOUSE_HTTPS_PORT ?? 443)) {
    problems.push('GATEHOUSE_HTTP_PORT and GATEHOUSE_HTTPS_PORT must differ.');
  }
  if (parsed.success && problems.length === 0) return parsed.data;
  throw new Refusal(
    'usage',
    `The configuration needs fixing:\n${problems.map((problem) => `- ${problem}`).join('\n')}`,
  );
}
