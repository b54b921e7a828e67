import { request } from 'undici';
import { codeOf } from '../../core/errors.ts';

/** Each resolves if the platform takes the token, and otherwise throws what to do. Neither disturbs a running bot. */

export function checkTelegramToken(token: string, root = 'https://api.telegram.org'): Promise<string> {
  return check(
    `${root.replace(/\/+$/, '')}/bot${token}/getMe`,
    {},
    'Copy it again from @BotFather into TELEGRAM_BOT_TOKEN.',
  );
}

export function checkDiscordToken(token: string, root = 'https://discord.com/api'): Promise<string> {
  const headers = { authorization: `Bot ${token.replace(/^Bot\s+/i, '')}`, 'user-agent': 'DiscordBot (gatehouse, 1)' };
  return check(
    `${root.replace(/\/+$/, '')}/v10/gateway/bot`,
    headers,
    "Reset it on the Developer Portal's Bot page, and put it in DISCORD_BOT_TOKEN.",
  );
}

async function check(url: string, headers: Record<string, string>, fix: string): Promise<string> {
  const { host } = new URL(url);
  const response = await request(url, { headers, signal: AbortSignal.timeout(10_000) }).catch((error: unknown) => {
    // No header can carry it, so it is no token.
    if (codeOf(error) === 'UND_ERR_INVALID_ARG') throw new Error(`The token is not accepted. ${fix}`);
    throw new Error(
      `${host} cannot be reached (${codeOf(error) ?? 'timed out'}). Check this machine's DNS and firewall.`,
    );
  });
  await response.body.dump();
  if (response.statusCode === 200) return 'The token works.';
  throw new Error(
    [401, 404].includes(response.statusCode)
      ? `The token is not accepted. ${fix}`
      : `${host} answered HTTP ${response.statusCode}. Try again later.`,
  );
}
