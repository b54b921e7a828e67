import { Routes } from 'discord.js';
import type { Connection, Platform, SendOptions } from '../../core/chat/platform.ts';
import type { Dispatcher } from '../../core/chat/request.ts';
import { backoff, type Clock, MINUTE, SECOND, sleep } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import type { Message } from '../../core/reply.ts';
import { DiscordApi } from './api.ts';
import { type ConnectionProblem, notInvited, notRegistered, problemFromError } from './connection-problems.ts';
import { bareToken, discord, endpointProblem } from './descriptor.ts';
import { FILE_LIMIT } from './files.ts';
import { type BotIdentity, Gateway } from './gateway.ts';
import { InteractionHandler } from './interaction-handler.ts';
import { DiscordMessenger, directChat, hasRoles } from './messenger.ts';
import { inviteLink, registerCommands } from './registration.ts';

/** How long a stop waits for responses that are being sent. */
const STOP_TIMEOUT = SECOND;
/** Discord does not announce a change to an application's settings. */
const SETTINGS_CHECK_INTERVAL = MINUTE;

export interface DiscordOptions {
  token: string;
  /** The one server to offer commands in. Without it, every server that the bot is in. */
  guildId?: string;
  apiUrl?: string;
  clock: Clock;
  log: Log;
}

export class DiscordPlatform implements Platform {
  readonly channel = discord.channel;
  readonly name = discord.name;
  readonly fileLimit = FILE_LIMIT;
  readonly directChat = directChat;
  readonly hasRoles = hasRoles;

  private readonly token: string;
  private readonly api: DiscordApi;
  private readonly messenger: DiscordMessenger;
  private readonly stopping = new AbortController();
  private readonly running = new Set<Promise<void>>();
  private registering?: AbortController;
  private identity?: BotIdentity;
  /** Set while the gateway is not connected. */
  private outage?: Connection = { state: 'connecting', detail: 'Logging in.' };
  /** Why nobody can use the commands, although the gateway is connected. */
  private setupProblem?: string;
  /** Why commands do not arrive, although people can send them. */
  private endpointProblem?: string;

  constructor(private readonly options: DiscordOptions) {
    this.token = bareToken(options.token);
    this.api = new DiscordApi(this.token, options.apiUrl, options.clock);
    this.messenger = new DiscordMessenger(this.api);
  }

  start(dispatcher: Dispatcher): void {
    const { clock, log } = this.options;
    const handler = new InteractionHandler(dispatcher, this.api, this.messenger, clock, log);
    const gateway = new Gateway(this.token, this.api.transport, clock, {
      identified: (identity) => this.identified(identity, dispatcher),
      interrupted: () => {
        this.outage = { state: 'connecting', detail: 'Reconnecting.' };
      },
      resumed: () => {
        this.outage = undefined;
      },
      lost: (problem) => this.lost(problem),
      interaction: (interaction) => this.track(handler.handle(interaction)),
    });
    this.track(gateway.run(this.stopping.signal).catch((error: unknown) => this.lost(problemFromError(error))));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.registering?.abort();
    this.outage = { state: 'down', detail: 'Stopped.' };
    const settled = new AbortController();
    void Promise.all(this.running).then(() => settled.abort());
    await sleep(this.options.clock, STOP_TIMEOUT, settled.signal);
    this.api.close();
  }

  connection(): Connection {
    if (this.outage) return this.outage;
    const problem = this.endpointProblem ?? this.setupProblem;
    if (problem) return { state: 'down', detail: problem };
    return { state: 'connected', detail: this.identity?.name ?? '' };
  }

  send(chat: string, message: Message, options: SendOptions): Promise<string> {
    return this.messenger.send(chat, message, options);
  }

  edit(chat: string, messageId: string, message: Message): Promise<void> {
    return this.messenger.edit(chat, messageId, message);
  }

  pin(chat: string, messageId: string, pinned: boolean): Promise<boolean> {
    return this.messenger.pin(chat, messageId, pinned);
  }

  private identified(identity: BotIdentity, dispatcher: Dispatcher): void {
    const { guildId, log } = this.options;
    const { name, applicationId, guildIds } = identity;
    const invite = inviteLink(applicationId);
    if (!this.identity) log.info({}, `Connected to Discord as ${name}. Invite it to a server: ${invite}`);
    else if (this.outage) log.info({}, 'Connected to Discord again');
    this.identity = identity;
    this.outage = undefined;

    this.registering?.abort();
    this.registering = new AbortController();
    const invited = guildId ? guildIds.includes(guildId) : guildIds.length > 0;
    this.reportSetupProblem(invited ? undefined : notInvited(guildId, invite));
    if (invited) void this.setUp(identity, dispatcher, this.registering.signal);
  }

  private async setUp(identity: BotIdentity, dispatcher: Dispatcher, signal: AbortSignal): Promise<void> {
    await this.checkEndpoint();
    void this.register(identity, dispatcher, signal);
    while (!signal.aborted) {
      await sleep(this.options.clock, SETTINGS_CHECK_INTERVAL, signal);
      if (!signal.aborted) await this.checkEndpoint();
    }
  }

  /** If Discord cannot be asked, what it last said stands. */
  private async checkEndpoint(): Promise<void> {
    const { log } = this.options;
    try {
      const problem = endpointProblem(await this.api.call('GET', Routes.currentApplication(), { retryFor: SECOND }));
      if (problem && !this.endpointProblem) log.warn({}, problem);
      this.endpointProblem = problem;
    } catch (err) {
      log.debug({ err }, "Could not read the Discord application's settings");
    }
  }

  private async register(identity: BotIdentity, { commands }: Dispatcher, signal: AbortSignal): Promise<void> {
    const { guildId, clock } = this.options;
    for (let failures = 1; !signal.aborted; failures++) {
      const setupProblem = await registerCommands(this.api, identity, guildId, commands).then(
        () => undefined,
        (error: unknown) => notRegistered(error, inviteLink(identity.applicationId)),
      );
      if (signal.aborted) return;
      this.reportSetupProblem(setupProblem);
      if (!setupProblem) return;
      await sleep(clock, backoff(failures, SECOND, 5 * MINUTE), signal);
    }
  }

  private reportSetupProblem(setupProblem: string | undefined): void {
    if (setupProblem && setupProblem !== this.setupProblem) this.options.log.warn({}, setupProblem);
    this.setupProblem = setupProblem;
  }

  private lost({ detail, fatal }: ConnectionProblem): void {
    if (detail !== this.outage?.detail) this.options.log[fatal ? 'error' : 'warn']({}, detail);
    this.outage = { state: 'down', detail };
    this.registering?.abort();
  }

  private track(work: Promise<void>): void {
    this.running.add(work);
    void work.then(() => this.running.delete(work));
  }
}
