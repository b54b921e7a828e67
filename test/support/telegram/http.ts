import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** An error response of the Bot API. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    description: string,
    readonly parameters?: object,
  ) {
    super(description);
  }
}

/** An error that a correct client never causes. */
export class Violation extends ApiError {}

export function assertValid(condition: unknown, problem: string): asserts condition {
  if (!condition) throw new Violation(400, `Bad Request: ${problem}`);
}

const STRUCTURED = ['reply_markup', 'reply_parameters', 'link_preview_options', 'media', 'commands', 'allowed_updates'];

/** A call's parameters, from the query and a JSON, URL-encoded or multipart body. */
export async function readParameters(request: IncomingMessage, url: URL) {
  const parameters = { ...Object.fromEntries(url.searchParams), ...decode(request, await buffer(request)) };
  for (const name of STRUCTURED) {
    if (parameters[name] && typeof parameters[name] === 'string') parameters[name] = JSON.parse(parameters[name]);
  }
  return parameters;
}

function decode(request: IncomingMessage, body: Buffer) {
  const type = request.headers['content-type'] ?? '';
  if (body.length === 0) return {};
  if (type.includes('json')) return JSON.parse(body.toString());
  const boundary = /boundary="?([^";]+)/.exec(type)?.[1];
  return Object.fromEntries(boundary ? multipart(body, boundary) : new URLSearchParams(body.toString()));
}

/** Node's own parser refuses the terse headers that grammY writes and Telegram accepts. */
function multipart(body: Buffer, boundary: string) {
  const parts = `\r\n${body.toString('latin1')}`.split(`\r\n--${boundary}`).slice(1, -1);
  return parts.map((part) => {
    const end = part.indexOf('\r\n\r\n');
    const headers = Buffer.from(part.slice(0, end), 'latin1').toString();
    const bytes = Buffer.from(part.slice(end + 4), 'latin1');
    const name = /filename="?([^";\r]+)/.exec(headers)?.[1];
    return [/\bname="([^"]+)"/.exec(headers)?.[1], name ? { name, bytes } : bytes.toString()];
  });
}
