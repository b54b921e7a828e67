import { z } from 'zod';
import { platformDescriptor } from '../../core/chat/descriptor.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { ChatCapabilities } from '../../core/chat/request.ts';
import { webUrl } from '../../core/text/values.ts';

export const CAPABILITIES: ChatCapabilities = {
  rowsPerPage: 10,
  readsMessages: false,
  privateForms: true,
  fieldsPerForm: 5,
  oneFilePerMessage: false,
};

export const discord = platformDescriptor({
  channel: 'discord',
  name: 'Discord',
  userIdPattern: /^discord(-role)?:[1-9]\d{0,19}$/,
  variables: {
    DISCORD_BOT_TOKEN: z.string().optional(),
    DISCORD_GUILD_ID: z
      .string()
      .regex(/^\d{1,20}$/, "Use the server's id, which is all digits.")
      .optional(),
    DISCORD_API_URL: webUrl.optional(),
  },
  tokenVariable: 'DISCORD_BOT_TOKEN',
  tokenCheck: (token, { DISCORD_API_URL: apiUrl = 'https://discord.com/api' }) => ({
    url: `${apiUrl.replace(/\/+$/, '')}/v10/applications/@me`,
    headers: { authorization: `Bot ${bareToken(token)}`, 'user-agent': 'DiscordBot (gatehouse, 1)' },
    fix: "Reset it on the Developer Portal's Bot page, and put it in DISCORD_BOT_TOKEN.",
    problemIn: endpointProblem,
  }),
  async load(token, { DISCORD_GUILD_ID: guildId, DISCORD_API_URL: apiUrl }, clock, log): Promise<Platform> {
    (await import('./gateway-socket.ts')).useDefaultAgentForGateway();
    const { DiscordPlatform } = await import('./platform.ts');
    return new DiscordPlatform({ token, guildId, apiUrl, clock, log });
  },
});

const WITH_ENDPOINT = z.object({ interactions_endpoint_url: z.string().min(1) });

/** An application gets interactions over the gateway or at a URL, never both. */
export function endpointProblem(application: unknown): string | undefined {
  return WITH_ENDPOINT.safeParse(application).success
    ? 'Discord sends every command to an Interactions Endpoint URL, so none arrives here. Clear it under General Information at https://discord.com/developers/applications.'
    : undefined;
}

/** A token is often pasted with the `Bot` of its header. */
export function bareToken(token: string): string {
  return token.replace(/^Bot\s+/i, '');
}
