import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { codeOf } from '../../core/errors.ts';
import { decodeText } from '../../core/text/decode.ts';

export type Environment = Record<string, string | undefined>;

/** The process's variables over those of a `.env` file. An empty value counts as unset. */
export function readEnvironment(inherited: Environment, file = '.env'): { variables: Environment; problems: string[] } {
  const text = readIfPresent(file);
  const variables: Environment = {};
  for (const [name, value] of [...Object.entries(parse(text)), ...Object.entries(inherited)]) {
    // Word processors and phones curl quotes, which no parser of these files expects.
    const bare = value?.trim().replace(/^[“”‘’](.*)[“”‘’]$/, '$1');
    if (bare) variables[name] = bare;
  }
  // The parser skips what it cannot read, and a setting must not go missing in silence.
  const problems = text
    .split('\n')
    .flatMap((line, index) =>
      /^\s*(export\s+)?(GATEHOUSE|TELEGRAM|DISCORD|CADDY|CROWDSEC)_/i.test(line) &&
      Object.keys(parse(line)).every((name) => /[a-z]/.test(name))
        ? [`Line ${index + 1} of ${file} is not NAME=value with the name in capitals.`]
        : [],
    );
  return { variables, problems };
}

function readIfPresent(file: string): string {
  try {
    return decodeText(readFileSync(file), file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return '';
    throw error;
  }
}
