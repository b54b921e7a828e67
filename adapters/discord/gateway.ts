import {
  type APIInteraction,
  Client,
  Events,
  GatewayDispatchEvents,
  GatewayIntentBits,
  Options,
  type RESTOptions,
  SimpleShardingStrategy,
} from 'discord.js';
import { backoff, type Clock, MINUTE, SECOND, sleep } from '../../core/clock.ts';
import { closedForGood, failed, type Trouble, unreachable } from './trouble.ts';

/** A connection that lasts this long was sound, so its loss is no reason to back off. */
const STEADY = 5 * MINUTE;
/** Keeps even a day of failures under the 1,000 logins at which Discord resets the token. */
const LONGEST_PAUSE = 2 * MINUTE;

export interface Identity {
  name: string;
  applicationId: string;
  guildIds: readonly string[];
}

export interface GatewayListener {
  /** Called after each login, and again when the bot joins or leaves a server. */
  identified(identity: Identity): void;
  interrupted(): void;
  resumed(): void;
  lost(trouble: Trouble): void;
  interaction(interaction: APIInteraction): void;
}

/** The connection over which Discord delivers interactions. */
export class Gateway {
  constructor(
    private readonly token: string,
    private readonly transport: Partial<RESTOptions>,
    private readonly clock: Clock,
    private readonly listener: GatewayListener,
  ) {}

  /** Stays connected until the signal aborts or Discord refuses for good. */
  async run(signal: AbortSignal): Promise<void> {
    let failures = 0;
    while (!signal.aborted) {
      const began = this.clock.now();
      const trouble = await this.connect(signal);
      if (!trouble || signal.aborted) return;
      this.listener.lost(trouble);
      if (trouble.fatal) return;
      failures = this.clock.now() - began > STEADY ? 1 : failures + 1;
      await sleep(this.clock, backoff(failures, SECOND, LONGEST_PAUSE), signal);
    }
  }

  /** One login, from start to end. A destroyed client cannot be used again, so each has its own. */
  private async connect(signal: AbortSignal): Promise<Trouble | undefined> {
    const over = new AbortController();
    const client = createClient(this.transport, over.signal);
    const trouble = await this.follow(client, signal, over.signal);
    over.abort();
    client.ws.removeAllListeners();
    await client.destroy();
    return trouble;
  }

  private follow(client: Client, stopping: AbortSignal, over: AbortSignal): Promise<Trouble | undefined> {
    const { listener, clock } = this;
    let live = false;
    let lastDrop = -Infinity;

    return new Promise((end) => {
      const connected = (tell: () => void) => {
        live = true;
        if (stopping.aborted || over.aborted) end(undefined);
        else tell();
      };
      const identified = () => connected(() => listener.identified(identityOf(client)));
      const serversChanged = () => live && identified();

      client.on(Events.ShardReady, identified);
      client.on(Events.GuildCreate, serversChanged);
      client.on(Events.GuildDelete, serversChanged);
      client.on(Events.ShardResume, () => connected(() => listener.resumed()));
      client.on(Events.ShardReconnecting, () => {
        live = false;
        // Left alone, the library redials twice a second for ever. It gets one try, which costs no login.
        if (stopping.aborted || over.aborted || clock.now() - lastDrop < STEADY) {
          return end(unreachable('the connection was lost'));
        }
        lastDrop = clock.now();
        listener.interrupted();
      });
      client.on(Events.ShardDisconnect, ({ code }) => end(closedForGood(code)));
      client.on(Events.ShardError, (error) => end(failed(error)));
      client.on(Events.Error, (error) => end(failed(error)));
      client.ws.on(GatewayDispatchEvents.InteractionCreate, (data: APIInteraction) => listener.interaction(data));

      // Destroying a client in mid-handshake leaves a socket whose error nobody catches, so that waits for its result.
      stopping.addEventListener('abort', () => live && end(undefined), { signal: over });
      client.login(this.token).catch((error: unknown) => end(failed(error)));
    });
  }
}

function identityOf({ user, application, guilds }: Client): Identity {
  return { name: user?.tag ?? '', applicationId: application?.id ?? '', guildIds: [...guilds.cache.keys()] };
}

function createClient(transport: Partial<RESTOptions>, over: AbortSignal): Client {
  return new Client({
    // Interactions need no intent. This one tells when the bot is invited or removed.
    intents: [GatewayIntentBits.Guilds],
    rest: transport,
    makeCache: Options.cacheWithLimits({
      GuildEmojiManager: 0,
      GuildMemberManager: 0,
      GuildScheduledEventManager: 0,
      GuildStickerManager: 0,
      MessageManager: 0,
      PresenceManager: 0,
      UserManager: 0,
      VoiceStateManager: 0,
    }),
    ws: {
      buildStrategy(manager) {
        // A client destroyed between two dials dials on regardless. Each dial begins with this call, so it ends here.
        const { retrieveSessionInfo } = manager.options;
        manager.options.retrieveSessionInfo = (shard) =>
          over.aborted ? new Promise(() => {}) : retrieveSessionInfo(shard);
        return new SimpleShardingStrategy(manager);
      },
    },
  });
}
