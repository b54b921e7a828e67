import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import type { Fault } from '../chat.ts';
import { Channels } from './channel.ts';
import type { Gateway } from './gateway.ts';
import { ApiError, rateLimited, readBody, send, type Upload } from './http.ts';
import { APPLICATION_ID } from './ids.ts';
import type { Interaction } from './interaction.ts';
import { check, checkMessage, commandsBody, type SlashCommand } from './limits.ts';

export interface RestCall {
  method: string;
  path: string;
  query: URLSearchParams;
  body: unknown;
  files: Upload[];
}

type Route = [pattern: RegExp, handle: (call: RestCall, first: string, second: string) => unknown];

const NEEDS_NO_TOKEN = /^\/(interactions|webhooks|attachments)\//;
const WRITES_A_MESSAGE = /^(POST|PATCH) \/(interactions|webhooks|channels)\//;

/** Discord's REST API and its file server. */
export class Rest {
  readonly channels = new Channels();
  /** By token. */
  readonly interactions = new Map<string, Interaction>();
  readonly uploads = new Map<string, Buffer>();
  /** Under `global` or a server's id. They outlast the bot that registered them. */
  readonly commands: Record<string, SlashCommand[]> = { global: [] };
  /** While one is set, interactions are not sent over the gateway. It is never called. */
  interactionsEndpoint: string | null = null;
  readonly faults: Fault[] = [];
  readonly calls: RestCall[] = [];
  readonly violations: string[] = [];
  /** Where attachments are said to be. */
  filesOrigin = '';
  /** Which login last registered its commands. */
  registeredBy = 0;
  /** A request with files takes until this resolves. */
  uploadTime?: Promise<void>;

  private readonly routes: Route[] = [
    [/^GET \/gateway\/bot$/, () => this.gatewayInformation()],
    [/^GET \/applications\/@me$/, () => ({ id: APPLICATION_ID, interactions_endpoint_url: this.interactionsEndpoint })],
    [/^GET \/applications\/\d+\/guilds\/(\d+)\/commands$/, (_, guild) => this.commandsIn(guild)],
    [/^PUT \/applications\/\d+\/commands$/, ({ body }) => this.registerGlobally(body)],
    [/^PUT \/applications\/\d+\/guilds\/(\d+)\/commands$/, ({ body }, guild) => this.registerIn(guild, body)],
    [
      /^POST \/users\/@me\/channels$/,
      ({ body }) => this.channels.direct(check(z.object({ recipient_id: z.string() }), body).recipient_id),
    ],
    [
      /^POST \/channels\/(\d+)\/messages$/,
      ({ body, files }, channel) => this.channels.get(channel).post(checkMessage(body, files), files),
    ],
    [
      /^PATCH \/channels\/(\d+)\/messages\/(\d+)$/,
      ({ body, files }, channel, id) => this.channels.get(channel).edit(id, body, files),
    ],
    [
      /^(?:PUT|DELETE) \/channels\/(\d+)\/messages\/pins\/(\d+)$/,
      ({ method }, channel, id) => this.channels.get(channel).pin(id, method === 'PUT'),
    ],
    [
      /^POST \/interactions\/\d+\/([\w-]+)\/callback$/,
      ({ body, files, query }, token) => {
        const result = this.interaction(token).respond(body, files);
        return query.get('with_response') === 'true' ? result : undefined;
      },
    ],
    [/^POST \/webhooks\/\d+\/([\w-]+)$/, ({ body, files }, token) => this.interaction(token).followUp(body, files)],
    [
      /^PATCH \/webhooks\/\d+\/([\w-]+)\/messages\/(.+)$/,
      ({ body, files }, token, id) => this.interaction(token).edit(id, body, files),
    ],
    [/^GET \/webhooks\/\d+\/([\w-]+)\/messages\/(.+)$/, (_, token, id) => this.interaction(token).get(id)],
    [/^DELETE \/webhooks\/\d+\/([\w-]+)\/messages\/(.+)$/, (_, token, id) => this.interaction(token).delete(id)],
    [/^GET \/attachments\/(\d+)$/, (_, id) => this.uploads.get(id) ?? new ApiError(404, 0, 'Not Found')],
  ];

  constructor(
    private readonly gateway: Gateway,
    private readonly token: string,
    private readonly changed: () => void,
  ) {}

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = request;
    const path = decodeURIComponent(url.replace(/^\/api\/v10|\?.*/g, ''));
    const call = { method, path, query: new URLSearchParams(url.split('?')[1]), ...(await readBody(request)) };
    this.calls.push(call);
    if (call.files.length > 0) await this.uploadTime;
    if (!NEEDS_NO_TOKEN.test(path) && headers.authorization !== `Bot ${this.token}`) {
      return send(response, new ApiError(401, 0, '401: Unauthorized'));
    }

    const fault = WRITES_A_MESSAGE.test(`${method} ${path}`) ? this.faults.shift() : undefined;
    if (fault === '429') return send(response, rateLimited(0.1));
    if (fault === '5xx') return send(response, new ApiError(502, 0, 'Bad Gateway'));
    const result = this.route(call);
    if (fault !== 'drop') return send(response, result);

    // The connection drops after the request took effect, so the bot cannot know that it did.
    const interaction = this.interactions.get(path.split('/')[3] ?? '');
    if (interaction) interaction.receiptLost = true;
    response.destroy();
  }

  private route(call: RestCall): unknown {
    const line = `${call.method} ${call.path}`;
    try {
      for (const [pattern, handle] of this.routes) {
        const [matched, first = '', second = ''] = pattern.exec(line) ?? [];
        if (matched) return handle(call, first, second);
      }
      throw new ApiError(404, 0, '404: Not Found', { violation: true });
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.details.violation) this.violations.push(`${line.replace(/[\w-]{50,}/, ':token')}: ${error.message}`);
      return error;
    }
  }

  private gatewayInformation() {
    const limit = { total: 1000, remaining: 1000 - this.gateway.logins, reset_after: 60_000, max_concurrency: 1 };
    return { url: this.gateway.url, shards: 1, session_start_limit: limit };
  }

  private registerGlobally(body: unknown): SlashCommand[] {
    this.commands.global = check(commandsBody, body);
    this.registeredBy = this.gateway.logins;
    this.changed();
    return this.commands.global;
  }

  private commandsIn(guild: string): SlashCommand[] {
    if (!this.gateway.guildIds.includes(guild)) throw new ApiError(403, 50001, 'Missing Access');
    this.commands[guild] ??= [];
    return this.commands[guild];
  }

  private registerIn(guild: string, body: unknown): SlashCommand[] {
    const commands = this.commandsIn(guild);
    commands.splice(0, Infinity, ...check(commandsBody, body));
    return commands;
  }

  private interaction(token: string): Interaction {
    const interaction = this.interactions.get(token);
    if (!interaction) throw new ApiError(404, 10062, 'Unknown interaction', { violation: true });
    return interaction;
  }
}
