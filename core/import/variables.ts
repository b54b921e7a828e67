import { invalid, parsedBy } from '../text/values.ts';
import { harmlessWarning, type ImportWarning } from './parsed-config.ts';

/** The value of each variable by its name. An empty one is skipped, as if it had none. */
export type VariableValues = ReadonlyMap<string, string>;

/** A `{$NAME}` or `{env.NAME}` that bears on a site, or that holds a secret. */
export interface Variable {
  name: string;
  /** Only a `needed` one is asked for. The value of a `secret` is not used even if it is given. */
  use: 'optional' | 'needed' | 'secret';
  /** Where it first stands, such as `line 4`. */
  where: string;
  /** What the file gives it, as in `{$PORT:8080}`. */
  fallback?: string;
}

const MAX_LENGTH = 1000;

/** A value may be a list, so a comma ends it only before the next name. */
const SEPARATOR = /[,\n]\s*(?=\w+\s*=)/;

/** `DOMAIN=example.com,NAS=10.0.0.5`. No error quotes a value, which may be a secret. */
export const variableValues = parsedBy((text): VariableValues => {
  const pairs = text.replace(/,$/, '').split(SEPARATOR).filter(Boolean);
  return new Map(
    pairs.map((pair) => {
      const [, name, value = ''] = /^(\w{1,60})\s*=(.*)$/s.exec(pair) ?? [];
      if (!name) return invalid('Give each variable as its name, = and its value, with commas between them.');
      return [name, parseVariableValue(name, value)];
    }),
  );
});

export function parseVariableValue(name: string, typed: string): string {
  // A value that is copied from a .env file may bring its quotes.
  const value = typed.trim().replace(/^(["'])(.*)\1$/, '$2');
  if (value.length > MAX_LENGTH) invalid(`The value of ${name} is longer than ${MAX_LENGTH} characters.`);
  if (/[{}"`\p{Cc}]/u.test(value) || SEPARATOR.test(value))
    invalid(`The value of ${name} must be plain text on one line, without braces, quotes or another variable.`);
  return value;
}

export function formatVariableValues(values: Iterable<readonly [string, string]>): string {
  return [...values].map(([name, value]) => `${name}=${value}`).join();
}

export function withoutSecretValues(values: VariableValues, variables: readonly Variable[]): VariableValues {
  const plain = new Set(variables.filter(({ use }) => use !== 'secret').map(({ name }) => name));
  return new Map([...values].filter(([name]) => plain.has(name)));
}

/** A whole `.env` file may be given, so a name that the sites do not use is no fault. */
export function unusedValueWarnings(values: VariableValues, variables: readonly Variable[]): ImportWarning[] {
  return variables
    .filter(({ name, use }) => use === 'secret' && values.get(name))
    .map(({ name }) => harmlessWarning(`The value given for ${name}: it is a secret, and an import takes none.`));
}
