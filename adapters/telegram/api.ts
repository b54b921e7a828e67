import type { Readable } from 'node:stream';
import { Api, HttpError, type Transformer } from 'grammy';
import { request } from 'undici';
import { codeOf, Refusal } from '../../core/errors.ts';
import { hasStatus, TelegramError } from './errors.ts';

const DOWNLOAD_LIMIT = 20 * 1024 * 1024;
export const UPLOAD_LIMIT = 50 * 1000 * 1000;

export interface Endpoint {
  token: string;
  apiRoot: string;
}

/** grammY types its signals after a polyfill, and takes Node's own just as well. */
type GrammySignal = Parameters<Transformer>[3];

/** A client whose calls all end with the signal, and fail with nothing but a `TelegramError`. */
export function createApi({ token, apiRoot }: Endpoint, signal: AbortSignal, timeoutSeconds: number): Api {
  const api = new Api(token, { apiRoot, timeoutSeconds });
  api.config.use(async (call, method, payload) => {
    if (signal.aborted) throw new TelegramError('shutting down');
    const response = await call(method, payload, signal as GrammySignal).catch((error: unknown) => {
      throw new TelegramError(networkReason(error instanceof HttpError ? error.error : error));
    });
    if (response.ok) return response;
    // A proxy in between may quote the URL, token and all.
    const reason = String(response.description).replaceAll(token, '[token]');
    throw new TelegramError(reason, response.error_code, response.parameters);
  });
  return api;
}

/** Streams a file that a user sent. */
export async function download(api: Api, { token, apiRoot }: Endpoint, file: RemoteFile): Promise<Readable> {
  if ((file.file_size ?? 0) > DOWNLOAD_LIMIT) throw tooLarge();
  try {
    const { file_path } = await api.getFile(file.file_id);
    const { statusCode, body } = await request(`${apiRoot}/file/bot${token}/${file_path}`);
    if (statusCode === 200) return body;
    await body.dump();
    throw new TelegramError('no file', statusCode);
  } catch (error) {
    if (hasStatus(error, 400) && /too big/i.test(error.reason)) throw tooLarge();
    const reason = error instanceof TelegramError ? error.reason : networkReason(error);
    throw new Refusal('unavailable', `The file could not be fetched from Telegram (${reason}). Send it again.`);
  }
}

export interface RemoteFile {
  file_id: string;
  file_size?: number;
}

function tooLarge(): Refusal {
  return new Refusal(
    'too-large',
    'Telegram lets a bot download at most 20 MB. Copy the file to the server and use gatehouse exec --file.',
  );
}

/** Only the code is safe to repeat: the message of a network error names the URL. */
function networkReason(error: unknown): string {
  return codeOf(error) ?? 'no valid answer';
}
