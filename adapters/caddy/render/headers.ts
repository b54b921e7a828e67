import { readHeaderRule } from '../../../core/model/values/headers.ts';
import { splitPlaceholders } from '../../../core/model/values/placeholders.ts';
import type { ClientAddress } from './client-address.ts';
import { escapeBraces, literal, nonEmpty } from './json.ts';

export interface HeaderOperations {
  set: Record<string, string[]>;
  delete: string[] | undefined;
}

/** Of two rules that set one header, the later wins. */
export function headerOperations(rules: readonly string[], client: ClientAddress): HeaderOperations | undefined {
  if (rules.length === 0) return undefined;
  const read = rules.map(readHeaderRule);
  return {
    set: Object.fromEntries(read.flatMap(({ name, value }) => (value ? [[name, [headerValue(value, client)]]] : []))),
    delete: nonEmpty(read.filter(({ value }) => value === undefined).map(({ name }) => name)),
  };
}

/** The placeholders about the visitor look through trusted proxies, as access lists do. */
function headerValue(value: string, client: ClientAddress): string {
  const parts = splitPlaceholders(value);
  if (parts.every((part) => 'text' in part)) return literal(value);
  const ofVisitor: Record<string, string> = {
    '{http.vars.client_ip}': client.placeholder,
    '{http.request.remote.host}': client.placeholder,
    '{http.request.scheme}': client.scheme,
  };
  return parts
    .map((part) => ('text' in part ? escapeBraces(part.text) : (ofVisitor[part.placeholder] ?? part.placeholder)))
    .join('');
}
