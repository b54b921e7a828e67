import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { codeOf, Refusal } from '../../core/errors.ts';
import { decodeText, withoutInvisibles } from '../../core/text/decode.ts';

export type Environment = Record<string, string | undefined>;

/** A line that is meant to set one of Gatehouse's variables, whether or not it does. */
const SETTING =
  /^\s*(export\s+|set\s+|\$env:|-\s*)?["']?((GATEHOUSE|TELEGRAM|DISCORD|CADDY|CROWDSEC|CSCLI)_|(TZ|LOG_LEVEL)\b)/i;

/** The process's variables over those of a `.env` file. An empty value counts as unset. */
export function readEnvironment(inherited: Environment, file = '.env'): { variables: Environment; problems: string[] } {
  const lines = withoutInvisibles(readIfPresent(file)).split('\n').map(straightenQuotes);
  // Line by line, so that neither an open quote nor an empty repeat of a name can swallow a setting.
  const settings = lines.flatMap((line) => Object.entries(parse(line)));
  const variables: Environment = {};
  for (const [name, value] of [...settings, ...Object.entries(inherited)]) {
    // Curled quotes also arrive through the process, from a shell or from Docker's own reading of the file.
    const bare = value?.trim().replace(/^[“”„‘’](.*)[“”‘’]$/, '$1');
    if (bare) variables[name] = bare;
  }
  const problems = lines.flatMap((line, index) => {
    const fault = faultOf(line);
    return fault ? [`Line ${index + 1} of ${file} ${fault}.`] : [];
  });
  return { variables, problems };
}

/** Word processors and phones curl quotes, which no parser of these files expects. */
function straightenQuotes(line: string): string {
  return line.replace(/^([^=#]+=\s*)[“”„«‘’‚](.*?)[“”»‘’"'](\s+#.*|\s*)$/, "$1'$2'");
}

/** The parser skips or misreads these, and a setting must not go missing in silence. Never repeats the value. */
function faultOf(line: string): string | undefined {
  if (!SETTING.test(line)) return undefined;
  const [name, value = ''] = Object.entries(parse(line))[0] ?? [];
  if (!name || !/^[A-Z0-9_]+$/.test(name)) return 'is not NAME=value with the name in capitals';
  if (/^["'“”„«‘’‚]/.test(value)) return 'has a quote that does not close at the end of the value';
  if (/[\r\n]/.test(value)) return 'has \\n or \\r in double quotes, which means a line break: use single quotes';
  return undefined;
}

function readIfPresent(file: string): string {
  try {
    return decodeText(readFileSync(file), file);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT') return '';
    throw code
      ? new Refusal('usage', `${file} cannot be read (${code}). Make it a text file that you may read.`)
      : error;
  }
}
