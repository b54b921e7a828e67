/** A piece of Caddy's config. Fields that are `undefined` are left out when it is sent. */
export type Json = Record<string, unknown>;

export interface CaddyRoute {
  match?: Json[];
  handle: Json[];
  terminal?: boolean;
}

/** Text in which Caddy expands no placeholder, so that `{env.SECRET}` stays those twelve characters. */
export function literal(text: string): string {
  // Caddy 2.6 takes the escapes out only of text that has an opening brace.
  return text.includes('{') ? escapeBraces(text) : text;
}

/** The same for text that stands beside a placeholder. */
export function escapeBraces(text: string): string {
  return text.replace(/[{}]/g, '\\$&');
}

export const HTML = { 'Content-Type': ['text/html; charset=utf-8'], 'Cache-Control': ['no-store'] };

export function staticResponse(status: number, body: string, headers: Record<string, string[]> = {}): Json {
  const type = { 'Content-Type': ['text/plain; charset=utf-8'] };
  return { handler: 'static_response', status_code: status, body: literal(body), headers: { ...type, ...headers } };
}

export function stripHeaders(names: readonly string[]): CaddyRoute {
  return { handle: [{ handler: 'headers', request: { delete: names } }] };
}

export function nonEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&');
}
