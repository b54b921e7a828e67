import { quoted } from '../../text/format.ts';
import { invalid, parsedBy } from '../../text/values.ts';

export const headerName = parsedBy((text) =>
  /^[a-z0-9][a-z0-9_-]{0,99}$/i.test(text)
    ? text.toLowerCase().replace(/(^|-)[a-z]/g, (start) => start.toUpperCase())
    : invalid(`${quoted(text)} is not a header's name, such as X-Frame-Options.`),
);

/** Changing these would break how messages are framed. */
const FRAMING_HEADERS = ['Connection', 'Content-Length', 'Transfer-Encoding', 'Upgrade'];

/** Some frameworks take the path from these headers, and ignore the one that Caddy judged. */
export const PATH_OVERRIDES = ['X-Original-Url', 'X-Rewrite-Url'];

/** With these, a request that is let past as one method would be carried out as another. */
export const METHOD_OVERRIDES = ['X-Http-Method-Override', 'X-Http-Method', 'X-Method-Override'];

const CREDENTIAL_HEADER = /(^|-)(Authorization|Cookie|Token|Secret|Password|Api-?key)$/i;

export function isCredentialHeader(name: string): boolean {
  return CREDENTIAL_HEADER.test(name);
}

/** `Name: value` sets a header, `-Name` strips it, and `Name:` alone stands for having no rule about it. */
export const headerRule = parsedBy((text) => {
  const [, minus, typedName = '', typedValue] = /^([-–—])?\s*([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const name = headerName.safeParse(typedName).data;
  const value = typedValue?.trim();
  if (!name || Boolean(minus) === (value !== undefined))
    invalid('Give "Name: value" to set a header, "-Name" to strip it, or "Name:" to forget the rule.');
  if (FRAMING_HEADERS.includes(name)) invalid(`${name} belongs to the connection, and cannot be changed.`);
  if (value && isCredentialHeader(name))
    invalid(
      `${name} carries a credential, and viewers, history and exports can read a header's value. It can only be stripped.`,
    );
  if (value && (value.length > 4000 || /\p{Cc}/u.test(value)))
    invalid("A header's value is one line of up to 4,000 characters.");
  return minus ? `-${name}` : `${name}: ${value?.toWellFormed()}`.trim();
});

export function readHeaderRule(rule: string): { name: string; value: string | undefined } {
  const [, name = '', value] = /^-?([^:]+)(?:: ?(.*))?$/s.exec(rule) ?? [];
  return { name, value };
}

/** A new rule takes the place of any about the same header. */
export function withHeaderRule(rules: readonly string[], rule: string): string[] {
  const { name, value } = readHeaderRule(rule);
  return [...rules.filter((other) => readHeaderRule(other).name !== name), ...(value === '' ? [] : [rule])].sort();
}
