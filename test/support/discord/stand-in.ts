import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { ChatMessage, StandIn } from '../chat.ts';
import type { Permission } from './channel.ts';
import { Gateway } from './gateway.ts';
import { APPLICATION_ID, GUILD_ID } from './ids.ts';
import type { MessageBody, SlashCommand } from './limits.ts';
import { type DiscordPerson, personFor } from './person.ts';
import { Rest, type RestCall } from './rest.ts';

export interface DiscordStandIn extends StandIn {
  apiUrl: string;
  /** The server that every room is in. `env` does not name it. */
  guildId: string;
  /** Every REST request so far, oldest first. */
  calls: RestCall[];
  /** Roles count only in a room: Discord sends none with a direct message. */
  person(id: number, room?: number, roles?: readonly (number | string)[]): DiscordPerson;
  /** The scope is `global`, `guild` for the server that the rooms are in, or another server's id. */
  commands(scope?: string): SlashCommand[];
  /** Puts the bot in one more server from its next login. */
  addGuild(id: string): void;
  setInteractionsEndpoint(url: string | null): void;
  isEphemeral(message: ChatMessage): boolean;
  isPinned(message: ChatMessage): boolean;
  isSilent(message: ChatMessage): boolean;
  /** The ids of the roles that it notified. */
  pinged(message: ChatMessage): string[];
  /** The message as the bot sent it, markup included. */
  raw(message: ChatMessage): MessageBody | undefined;
  deleteMessage(message: ChatMessage): void;
  /** Delivers the last interaction again, with the same id. */
  replay(): void;
  /** Ends every interaction's token, as 15 minutes would. */
  expireInteractions(): void;
  /** The bot's token and that of every interaction, none of which may be logged. */
  secrets(): string[];
  /** Answers 403 to unprompted messages in a room, or in a person's chat. */
  forbid(chat: number | DiscordPerson, forbidden?: boolean): void;
  /** Sets the permissions that the bot lacks in a room. */
  deny(room: number, ...permissions: Permission[]): void;
  makeThread(room: number): void;
  /** Answers 400 to any message with an embed there. */
  refuseEmbeds(room: number): void;
  /** Uploads last until the returned function is called, as on a slow line. */
  holdUploads(): () => void;
  /** Answers 429 to unprompted messages there, until it is called with 0. */
  rateLimit(chat: number | DiscordPerson, seconds: number): void;
  /** Sends the bot elsewhere for the gateway and for attachments, which Discord serves from hosts of their own. */
  advertise(urls: { gateway: string; files: string }): void;
  closeGateway(code: number): void;
  /** Invites the bot to the server, or removes it. */
  setInGuild(inGuild: boolean): void;
  /** How often a bot has logged in. A resumed connection is no login. */
  logins(): number;
}

export async function startDiscord(): Promise<DiscordStandIn> {
  const token = [btoa(APPLICATION_ID), 'Gtest0', randomBytes(28).toString('base64url')].join('.');
  const server = createServer({ keepAliveTimeout: 60_000 }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const apiUrl = `http://${address}/api`;

  const events = new EventEmitter();
  const changed = () => void events.emit('change');
  const gateway = new Gateway(server, `ws://${address}`, token, changed);
  const rest = new Rest(gateway, token, changed);
  rest.filesOrigin = `http://${address}`;
  let reachable = true;

  server.on('connection', (socket) => reachable || socket.destroy());
  server.on('request', (request, response) => {
    rest.serve(request, response).catch((error: unknown) => {
      // A request cut off halfway is a bot that was stopped, not a bot that broke a rule.
      if (request.complete) rest.violations.push(`Unreadable ${request.method} request: ${error}`);
      response.destroy();
    });
  });

  function setReachable(value: boolean): void {
    reachable = value;
    if (reachable) return;
    gateway.close();
    server.closeAllConnections();
  }

  const channelsOfPeople = new WeakMap<DiscordPerson, string>();
  const channelOf = (chat: number | DiscordPerson) =>
    typeof chat === 'number' ? rest.channels.room(String(chat)) : rest.channels.get(channelsOfPeople.get(chat) ?? '');

  return {
    env: { DISCORD_BOT_TOKEN: token, DISCORD_API_URL: apiUrl },
    token,
    apiUrl,
    guildId: GUILD_ID,
    calls: rest.calls,
    violations: rest.violations,
    async ready() {
      while (!gateway.connected || rest.registeredBy !== gateway.logins) await once(events, 'change');
    },
    person(id, room, roles = []) {
      const userId = String(id);
      const channel = room === undefined ? rest.channels.direct(userId) : channelOf(room);
      const person = personFor({ userId, roles: roles.map(String), channel }, rest, gateway);
      channelsOfPeople.set(person, channel.id);
      return person;
    },
    commands: (scope = 'global') => rest.commands[scope === 'guild' ? GUILD_ID : scope] ?? [],
    addGuild: (id) => void gateway.otherGuilds.push(id),
    setInteractionsEndpoint(url) {
      rest.interactionsEndpoint = url;
    },
    isEphemeral: (message) => rest.channels.find(message).ephemeral,
    isPinned: (message) => rest.channels.find(message).pinned,
    isSilent: (message) => rest.channels.find(message).silent,
    pinged: (message) => rest.channels.find(message).pinged,
    raw: (message) => rest.channels.find(message).body,
    deleteMessage: (message) => rest.channels.find(message).delete(),
    replay() {
      const last = [...rest.interactions.values()].at(-1);
      if (!last) throw new Error('There is no interaction to replay');
      gateway.dispatch('INTERACTION_CREATE', last);
    },
    expireInteractions() {
      for (const interaction of rest.interactions.values()) interaction.expired = true;
    },
    secrets: () => [token, ...rest.interactions.keys()],
    failNext: (fault, times = 1) => void rest.faults.push(...Array(times).fill(fault)),
    forbid(chat, forbidden = true) {
      channelOf(chat).denied = forbidden ? ['view'] : [];
    },
    deny(room, ...permissions) {
      channelOf(room).denied = permissions;
    },
    makeThread(room) {
      channelOf(room).thread = true;
    },
    refuseEmbeds(room) {
      channelOf(room).takesEmbeds = false;
    },
    holdUploads() {
      let release = () => {};
      rest.uploadTime = new Promise((resolve) => {
        release = resolve;
      });
      return release;
    },
    rateLimit(chat, seconds) {
      channelOf(chat).limitedFor = seconds;
    },
    setReachable,
    advertise(urls) {
      gateway.url = urls.gateway;
      rest.filesOrigin = urls.files;
    },
    closeGateway: (code) => gateway.close(code),
    setInGuild: (inGuild) => gateway.setInGuild(inGuild),
    logins: () => gateway.logins,
    async close() {
      setReachable(false);
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
