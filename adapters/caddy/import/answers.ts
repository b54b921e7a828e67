import { harmlessWarning, type ImportWarning } from '../../../core/import/parsed-config.ts';
import { type PathRedirect, type PathResponse, responseBody, responseStatus } from '../../../core/model/routes.ts';
import { pathOrUrl, REDIRECT_CODES } from '../../../core/model/values/redirect.ts';
import { ALL_HARMLESS, PLACEHOLDER, type SourceHandler, unsupportedFields } from './json.ts';
import type { LineNotes } from './notes.ts';

/** What Caddy answers by itself, the same to every request. */
export type FixedAnswer = Omit<PathResponse, 'path'> | Omit<PathRedirect, 'path'>;

export function locationOf({ handler, headers }: SourceHandler): string | undefined {
  return handler === 'static_response' ? (headers as { Location?: string[] } | undefined)?.Location?.[0] : undefined;
}

export function isRefusal(answer: SourceHandler | undefined): boolean {
  return answer?.handler === 'error' || Boolean(answer?.abort) || Number(answer?.status_code) >= 400;
}

/** The answer as a path can have it here, if it can. */
export function fixedAnswer(
  handler: SourceHandler | undefined,
  notes: LineNotes,
): { answer: FixedAnswer; warnings: ImportWarning[] } | undefined {
  if (handler?.handler !== 'static_response' && handler?.handler !== 'error') return undefined;
  const usualStatus = handler.handler === 'error' ? 500 : handler.abort ? 403 : 200;
  // A visitor never sees an error's message.
  const { status_code = usualStatus, headers = {}, body = '', abort, close, error, ...rest } = handler;
  const { Location, ...otherHeaders } = headers as Record<string, unknown>;
  const warnings = unsupportedFields({ ...rest, ...otherHeaders }, 'its answer', ALL_HARMLESS);

  const location = locationOf(handler);
  if (location !== undefined) {
    const isPlain = /^(\/|https?:\/\/)/.test(location) && !PLACEHOLDER.test(location);
    const url = isPlain && pathOrUrl.safeParse(location).data;
    const code = REDIRECT_CODES.find((one) => one === Number(status_code));
    return url && code ? { answer: { url, code }, warnings } : undefined;
  }
  const status = responseStatus.safeParse(Number(status_code)).data;
  if (!status) return undefined;
  const written = notes.restore(String(body));
  const text = PLACEHOLDER.test(written) || /\\[{}]/.test(written) ? undefined : responseBody.safeParse(written).data;
  if (text !== undefined) return { answer: { status, body: [204, 205].includes(status) ? '' : text }, warnings };
  if (!isRefusal(handler)) return undefined;
  return { answer: { status, body: '' }, warnings: [...warnings, harmlessWarning('The text of its answer.')] };
}
