import {
  ApplicationIntegrationType,
  InteractionContextType,
  PermissionsBitField,
  RESTJSONErrorCodes,
  Routes,
} from 'discord.js';
import type { CommandSpec } from '../../core/chat/command.ts';
import { SECOND } from '../../core/clock.ts';
import type { DiscordApi } from './api.ts';
import { hasCode } from './errors.ts';
import type { BotIdentity } from './gateway.ts';
import { slashCommands } from './slash-commands.ts';

const RETRY_FOR = 5 * SECOND;

export function inviteLink(applicationId: string): string {
  const { bitfield } = new PermissionsBitField([
    'ViewChannel',
    'SendMessages',
    'SendMessagesInThreads',
    'EmbedLinks',
    'AttachFiles',
    'ReadMessageHistory',
    'PinMessages',
  ]);
  const query = new URLSearchParams({
    client_id: applicationId,
    scope: 'bot applications.commands',
    permissions: String(bitfield),
  });
  return `https://discord.com/oauth2/authorize?${query}`;
}

/** Offers the commands in direct messages, and in the given server or else in every one the bot is in. */
export async function registerCommands(
  api: DiscordApi,
  { applicationId, guildIds }: BotIdentity,
  guildId: string | undefined,
  specs: readonly CommandSpec[],
): Promise<void> {
  const commands = slashCommands(specs);
  if (guildId) {
    await api.call('PUT', Routes.applicationGuildCommands(applicationId, guildId), {
      body: commands,
      retryFor: RETRY_FOR,
    });
  }
  for (const other of guildIds) if (other !== guildId) await clearCommands(api, applicationId, other);
  // Only global commands reach direct messages. Leaving servers out keeps them from showing twice there.
  const contexts = [InteractionContextType.BotDM, ...(guildId ? [] : [InteractionContextType.Guild])];
  const scope = { contexts, integration_types: [ApplicationIntegrationType.GuildInstall] };
  await api.call('PUT', Routes.applicationCommands(applicationId), {
    body: commands.map((command) => ({ ...command, ...scope })),
    retryFor: RETRY_FOR,
  });
}

/** A server keeps the commands that it was given under an earlier `DISCORD_GUILD_ID` until they are taken away. */
async function clearCommands(api: DiscordApi, applicationId: string, guildId: string): Promise<void> {
  const route = Routes.applicationGuildCommands(applicationId, guildId);
  try {
    const commands = await api.call<unknown[]>('GET', route, { retryFor: RETRY_FOR });
    if (commands.length > 0) await api.call('PUT', route, { body: [], retryFor: RETRY_FOR });
  } catch (error) {
    // A server that allows the bot no commands has none to clear.
    if (!hasCode(error, RESTJSONErrorCodes.MissingAccess)) throw error;
  }
}
