import type { ChatMessage } from '../chat.ts';
import { ApiError, rateLimited, type Upload } from './http.ts';
import { BOT_USER, snowflake } from './ids.ts';
import { checkMessage, type MessageBody } from './limits.ts';

const EPHEMERAL = 64;
const SUPPRESS_NOTIFICATIONS = 4096;
const PERMISSION_BITS = { view: 10n, send: 11n, embed: 14n, attach: 15n, history: 16n, sendInThreads: 38n, pin: 51n };

export type Permission = keyof typeof PERMISSION_BITS;

/** One of the bot's messages. Until it has a body it is a "thinking…", which nobody counts as an answer. */
export class PostedMessage {
  readonly seen: ChatMessage = { id: snowflake(), text: '', buttons: [], files: [], edits: 0, at: 0 };
  readonly ephemeral: boolean;
  body?: MessageBody;
  deleted = false;
  pinned = false;
  /** The roles that it notified when it was posted. */
  pinged: string[] = [];
  readonly silent: boolean;

  constructor(
    readonly channel: Channel,
    flags = 0,
  ) {
    this.ephemeral = (flags & EPHEMERAL) !== 0;
    this.silent = (flags & SUPPRESS_NOTIFICATIONS) !== 0;
  }

  /** Its buttons and the options of its select menus, each with the data that the client sends for it. */
  get buttons() {
    const components = this.body?.components?.flatMap((row) => row.components) ?? [];
    return components.flatMap(({ type, custom_id, label, options }) => {
      const data = { component_type: type, custom_id };
      return options?.map(({ label, value }) => ({ label, data: { ...data, values: [value] } })) ?? { label, data };
    });
  }

  /** As on Discord, whatever an edit leaves out stays as it was. */
  write(body: MessageBody, files: Upload[]): this {
    this.mustExist();
    this.channel.mustTake(body);
    if (this.body) {
      this.seen.edits++;
    } else {
      this.seen.at = performance.now();
      this.channel.messages.push(this.seen);
      this.pinged = body.allowed_mentions.roles?.filter((role) => body.content?.includes(`<@&${role}>`)) ?? [];
    }
    this.body = { ...this.body, ...body };
    this.seen.text = textOf(this.body);
    this.seen.buttons = this.buttons.map(({ label }) => label);
    this.seen.files = body.attachments ? files : [...this.seen.files, ...files];
    return this;
  }

  delete(): void {
    this.mustExist();
    this.deleted = true;
    if (this.body) this.channel.messages.splice(this.channel.messages.indexOf(this.seen), 1);
  }

  toJSON() {
    return {
      id: this.seen.id,
      type: 0,
      channel_id: this.channel.id,
      author: BOT_USER,
      content: this.body?.content ?? '',
      embeds: this.body?.embeds ?? [],
      components: this.body?.components ?? [],
      flags: this.ephemeral ? EPHEMERAL : 0,
    };
  }

  private mustExist(): void {
    if (this.deleted) throw new ApiError(404, 10008, 'Unknown Message');
  }
}

/** A server's text channel, or the direct messages with one user. */
export class Channel {
  readonly messages: ChatMessage[] = [];
  readonly posted = new Map<string, PostedMessage>();
  /** What the bot may not do here. It binds unprompted messages only, not the answers to interactions. */
  denied: Permission[] = [];
  thread = false;
  takesEmbeds = true;
  limitedFor = 0;
  private readonly nonces = new Map<string, PostedMessage>();

  constructor(
    readonly id: string,
    readonly direct: boolean,
  ) {}

  /** The bot's, as an interaction's `app_permissions` gives them. */
  get permissions(): string {
    const held = Object.entries(PERMISSION_BITS).filter(([name]) => !this.denied.includes(name as Permission));
    return String(held.reduce((all, [, bit]) => all | (1n << bit), 0n));
  }

  mustTake({ embeds }: MessageBody): void {
    if (embeds?.length && !this.takesEmbeds) throw new ApiError(400, 50035, 'Invalid Form Body');
  }

  create(flags?: number): PostedMessage {
    const message = new PostedMessage(this, flags);
    this.posted.set(message.seen.id, message);
    return message;
  }

  post(body: MessageBody, files: Upload[]): PostedMessage {
    this.mustBeOpen();
    const needed = [this.thread ? 'sendInThreads' : 'send', body.embeds?.length && 'embed', files.length && 'attach'];
    if (this.denied.some((name) => needed.includes(name))) throw new ApiError(403, 50013, 'Missing Permissions');
    const earlier = body.nonce && body.enforce_nonce && this.nonces.get(body.nonce);
    if (earlier) return earlier;

    const reference = body.message_reference;
    const repliedTo = this.messages.find(({ id }) => id === reference?.message_id);
    if (reference?.fail_if_not_exists && !repliedTo) throw new ApiError(400, 50035, 'Unknown message to reply to');
    const message = this.create(body.flags).write(body, files);
    message.seen.replyTo = repliedTo?.id;
    if (body.nonce) this.nonces.set(body.nonce, message);
    return message;
  }

  pin(id: string, pinned: boolean): void {
    const message = this.reach(id);
    if (this.denied.includes('pin')) throw new ApiError(403, 50013, 'Missing Permissions');
    message.pinned = pinned;
  }

  edit(id: string, change: unknown, files: Upload[]): PostedMessage {
    const message = this.reach(id);
    const body = checkMessage(change, files, message.body);
    if (!this.denied.includes('embed')) return message.write(body, files);
    // Discord does not refuse an edit's embed, but drops it.
    const { content, components } = { ...message.body, ...body };
    if (!content && !components?.length) throw new ApiError(400, 50006, 'Cannot send an empty message');
    return message.write({ ...body, embeds: [] }, files);
  }

  toJSON() {
    return this.direct
      ? { id: this.id, type: 1 }
      : { id: this.id, type: this.thread ? 11 : 0, name: `room-${this.id}` };
  }

  private reach(id: string): PostedMessage {
    this.mustBeOpen();
    const message = this.posted.get(id);
    if (!message || message.ephemeral || message.deleted) throw new ApiError(404, 10008, 'Unknown Message');
    return message;
  }

  private mustBeOpen(): void {
    if (this.limitedFor) throw rateLimited(this.limitedFor);
    if (!this.denied.includes('view')) return;
    throw this.direct
      ? new ApiError(403, 50007, 'Cannot send messages to this user')
      : new ApiError(403, 50001, 'Missing Access');
  }
}

export class Channels {
  private readonly byId = new Map<string, Channel>();
  private readonly directIds = new Map<string, string>();

  room(id: string): Channel {
    return this.open(id, false);
  }

  direct(userId: string): Channel {
    const id = this.directIds.get(userId) ?? snowflake();
    this.directIds.set(userId, id);
    return this.open(id, true);
  }

  get(id: string): Channel {
    const channel = this.byId.get(id);
    if (!channel) throw new ApiError(404, 10003, 'Unknown Channel');
    return channel;
  }

  find({ id }: ChatMessage): PostedMessage {
    const message = [...this.byId.values()].map(({ posted }) => posted.get(id)).find(Boolean);
    if (!message) throw new Error(`The bot never posted message ${id}`);
    return message;
  }

  private open(id: string, direct: boolean): Channel {
    const channel = this.byId.get(id) ?? new Channel(id, direct);
    this.byId.set(id, channel);
    return channel;
  }
}

function textOf({ content, embeds = [] }: MessageBody): string {
  const lines = embeds.flatMap(({ title, description, fields, footer }) => [
    shown(title),
    shown(description),
    ...fields.map(({ name, value }) => `${shown(name)}: ${shown(value)}`),
    footer?.text,
  ]);
  return [shown(content), ...lines].filter(Boolean).join('\n');
}

/** Unescaped markup vanishes, as on screen, so text that the bot failed to escape does not read back whole. */
function shown(markdown = ''): string {
  const markup = /(https?:\/\/[^\s<*]+)|\\([^\sA-Za-z0-9])|^(?:-#|#+|>|-) |[*_~|`]|<[@#][^>]*>/gm;
  return markdown.replace(markup, (_, url?: string, escaped?: string) => url ?? escaped ?? '');
}
