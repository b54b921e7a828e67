import { unescape as percentDecoded } from 'node:querystring';
import { request } from 'undici';
import { codeOf } from '../../core/errors.ts';

/** Resolves to what went wrong, if anything. Never with the URL in it, which is a secret. */
export async function callHeartbeat(url: string): Promise<string | undefined> {
  try {
    const { statusCode, body } = await request(url, { headers: loginOf(url), signal: AbortSignal.timeout(5000) });
    await body.dump();
    return statusCode < 300 ? undefined : `HTTP ${statusCode}`;
  } catch (error) {
    return codeOf(error) ?? 'no answer in time';
  }
}

/** undici drops a URL's user name and password. */
function loginOf(url: string): Record<string, string> {
  const { username, password } = new URL(url);
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')}` };
}
