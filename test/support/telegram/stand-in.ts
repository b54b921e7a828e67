import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { Fault, StandIn } from '../chat.ts';
import { ApiError, readParameters, Violation } from './http.ts';
import { rateLimiter } from './limits.ts';
import { methods } from './methods.ts';
import { TelegramPerson } from './person.ts';
import { BOT, TelegramState } from './state.ts';

const TOKEN = `${BOT.id}:stand-in-token-that-no-log-may-show`;

export interface TelegramStandIn extends StandIn {
  apiRoot: string;
  botName: string;
  /** `person(1001)` is in chat 1001, `person(1001, 77)` in group -77, and with a topic in that topic of it. */
  person(id: number, room?: number, topic?: number): TelegramPerson;
  menu: TelegramState['menu'];
  /** What the bot deleted, its own messages included. */
  deleted: TelegramState['deleted'];
  toasts: TelegramState['toasts'];
  /** Every call that had the right token, failed or not. */
  calls: { method: string; parameters: Record<string, unknown> }[];
  /** Delivers the last update once more. */
  redeliver(): Promise<void>;
  /** Lets the poll that is waiting time out, and numbers later updates from 1. */
  restartUpdateIds(): Promise<void>;
  /** Posting to this chat answers 403. */
  block(chatId: number, blocked?: boolean): void;
  /** Changes the bot's place in a chat and tells it so. A person blocks it with `kicked`. */
  setMembership(chatId: number, member: { status: string; [right: string]: unknown }): Promise<void>;
  /** Makes a group a supergroup, and returns its new id. Its people and messages move with it. */
  migrate(chatId: number): number;
  deleteTopic(chatId: number, topic: number): void;
  closeTopic(chatId: number, topic: number): void;
  forbidFiles(chatId: number): void;
  /** Any text with markup is answered with "can't parse entities" there. */
  refuseMarkup(chatId: number): void;
  /** The bot may delete only its own messages there, as in a group where it is not an admin. */
  forbidDeleting(chatId: number): void;
  forbidPinning(chatId: number): void;
  /** All that is in the chat now is over 48 hours old. */
  age(chatId: number): void;
  /** A `--local` server's files are from now on where the bot cannot see them, as in another container. */
  unshareDisk(): void;
  /** While one is set, polling answers 409. An empty URL removes it. It is never called. */
  setWebhook(url: string): void;
}

/**
 * The Bot API on loopback. With `privacy`, the bot receives only commands and replies to itself in groups.
 * It is Telegram's own server, unless `selfHosted` is given: `{}`, or `{ local: directory }` for one run with `--local`.
 */
export async function startTelegram({
  rateLimits = false,
  privacy = true,
  selfHosted = undefined,
} = {}): Promise<TelegramStandIn> {
  const state = new TelegramState(privacy);
  const api = methods(state, selfHosted?.local && join(selfHosted.local, TOKEN));
  const checkRate = rateLimits ? rateLimiter() : () => {};
  const violations: string[] = [];
  const calls: TelegramStandIn['calls'] = [];
  const faults: Fault[] = [];
  let reachable = true;

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    if (!reachable) return response.destroy();
    const url = new URL(request.url ?? '/', 'http://stand-in');
    const [, isFile, token, method = ''] = /^(\/file)?\/bot([^/]+)\/(.+)$/.exec(url.pathname) ?? [];
    const disconnected = new AbortController();
    response.on('close', () => disconnected.abort());

    try {
      const parameters = await readParameters(request, url);
      if (isFile && selfHosted) throw new ApiError(404, 'Not Found');
      if (!token || !/^\d+:/.test(token)) throw new ApiError(404, 'Not Found');
      if (token !== TOKEN) throw new ApiError(401, 'Unauthorized');
      calls.push({ method, parameters });
      if (isFile) return response.end(fileAt(method));
      if (!Object.hasOwn(api, method)) throw new Violation(404, 'Not Found: method not found');

      if (/^(send|edit)/.test(method)) {
        const fault = faults.shift();
        if (fault === 'drop') return response.destroy();
        if (fault === '5xx') return response.writeHead(502).end('<html><h1>502 Bad Gateway</h1></html>');
        if (fault === '429') throw new ApiError(429, 'Too Many Requests: retry after 1', { retry_after: 1 });
        checkRate(Number(parameters.chat_id));
      }
      return reply(response, 200, { ok: true, result: await api[method](parameters, disconnected.signal) });
    } catch (thrown) {
      if (disconnected.signal.aborted || request.errored) return undefined;
      const error = thrown instanceof ApiError ? thrown : new Violation(400, `Bad Request: ${thrown}`);
      const { status, message, parameters } = error;
      if (error instanceof Violation) violations.push(`${method}: ${message}`);
      return reply(response, status, { ok: false, error_code: status, description: message, parameters });
    }
  }

  function fileAt(path: string): Buffer {
    const bytes = state.files.get(path.replace('documents/', ''));
    if (!bytes) throw new ApiError(404, 'Not Found');
    return bytes;
  }

  function dropConnections(): void {
    server.closeAllConnections();
    state.updates.interrupt();
  }

  // A connection that the server closed for being idle would be a fault that no test asked for.
  const server = createServer({ keepAliveTimeout: 0 }, serve).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const apiRoot = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const people = new Map<string, TelegramPerson>();

  return {
    env: { TELEGRAM_BOT_TOKEN: TOKEN, TELEGRAM_API_ROOT: apiRoot },
    token: TOKEN,
    apiRoot,
    botName: BOT.username,
    violations,
    calls,
    menu: state.menu,
    deleted: state.deleted,
    toasts: state.toasts,
    ready: () => state.updates.listening(),
    person(id, room, topic) {
      const key = [id, room, topic].join();
      const person = people.get(key) ?? new TelegramPerson(state, state.chat(room ? -room : id), id, topic);
      people.set(key, person);
      return person;
    },
    failNext(fault, times = 1) {
      faults.push(...Array(times).fill(fault));
    },
    setReachable(value) {
      reachable = value;
      if (!reachable) dropConnections();
    },
    async redeliver() {
      // Any sooner, and the poll that confirms the first delivery would confirm this one too.
      await state.updates.listening();
      state.updates.redeliver();
      await state.updates.listening();
    },
    async restartUpdateIds() {
      await state.updates.listening();
      state.updates.interrupt();
      await state.updates.listening();
      state.updates.restartIds();
    },
    block(chatId, blocked = true) {
      state.chat(chatId).blocked = blocked;
    },
    async setMembership(chatId, member) {
      const chat = state.chat(chatId);
      const [old_chat_member, new_chat_member] = [chat.botMember, member].map((one) => ({ ...one, user: BOT }));
      chat.botMember = member;
      chat.blocked = ['left', 'kicked'].includes(member.status);
      const from = { id: Math.abs(chatId), is_bot: false, first_name: 'Someone' };
      const date = Math.floor(Date.now() / 1000);
      await state.updates.listening();
      state.updates.push({ my_chat_member: { chat: chat.apiChat, from, date, old_chat_member, new_chat_member } });
      await state.updates.listening();
    },
    migrate(chatId) {
      const chat = state.chat(chatId);
      chat.id = chatId - 1e12;
      state.chats.set(chat.id, chat);
      return chat.id;
    },
    deleteTopic(chatId, topic) {
      state.chat(chatId).deletedTopics.add(topic);
    },
    closeTopic(chatId, topic) {
      state.chat(chatId).closedTopics.add(topic);
    },
    forbidFiles(chatId) {
      state.chat(chatId).takesFiles = false;
    },
    refuseMarkup(chatId) {
      state.chat(chatId).takesMarkup = false;
    },
    forbidDeleting(chatId) {
      state.chat(chatId).botMayDelete = false;
    },
    forbidPinning(chatId) {
      state.chat(chatId).botMayPin = false;
    },
    age(chatId) {
      const chat = state.chat(chatId);
      chat.agedUpTo = Math.max(...chat.existing.keys());
    },
    unshareDisk() {
      state.sharesDisk = false;
    },
    setWebhook(url) {
      state.updates.webhook = url;
      if (url) state.updates.interrupt(new ApiError(409, 'Conflict: terminated by setWebhook request'));
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      dropConnections();
      await closed;
    },
  };
}

function reply(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}
