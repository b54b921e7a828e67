import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { Channel, PostedMessage } from './channel.ts';
import { ApiError, type Upload } from './http.ts';
import { APPLICATION_ID, GUILD_ID, snowflake } from './ids.ts';
import { check, checkMessage, type Modal, modalBody, suggestionsBody } from './limits.ts';

export const Kind = { command: 2, press: 3, autocomplete: 4, submit: 5 } as const;
const Callback = { message: 4, think: 5, deferUpdate: 6, update: 7, suggest: 8, modal: 9 } as const;

const ALLOWED: Record<number, number[]> = {
  [Kind.command]: [Callback.message, Callback.think, Callback.modal],
  [Kind.press]: [Callback.message, Callback.think, Callback.deferUpdate, Callback.update, Callback.modal],
  [Kind.autocomplete]: [Callback.suggest],
  [Kind.submit]: [Callback.message, Callback.think, Callback.deferUpdate, Callback.update],
};
const FIRST_RESPONSE_WITHIN = 3000;
const callbackBody = z.object({ type: z.int(), data: z.looseObject({ flags: z.int().optional() }).optional() });

export interface Actor {
  userId: string;
  roles: readonly string[];
  channel: Channel;
}

export interface InteractionResult {
  message?: PostedMessage;
  modal?: Modal;
  suggestions?: string[];
}

/** One thing that a person did, and Discord's rules for answering it. */
export class Interaction {
  readonly id = snowflake();
  readonly token = `aW50ZXJhY3Rpb246${randomBytes(96).toString('base64url')}`;
  /** The first thing with any content that the bot shows for it. */
  readonly answer: Promise<InteractionResult>;
  /** The type of the first response. */
  response?: number;
  /** The bot was not told that its first response arrived, so it is right to repeat it. */
  receiptLost = false;
  expired = false;
  private readonly createdAt = performance.now();
  private original?: PostedMessage;
  private readonly followUps = new Map<string, PostedMessage>();
  private settle: (answer: InteractionResult) => void = () => {};

  constructor(
    private readonly actor: Actor,
    private readonly kind: number,
    private readonly data: object,
    private readonly pressed?: PostedMessage,
  ) {
    this.answer = new Promise((resolve) => {
      this.settle = resolve;
    });
  }

  /** Returns what Discord answers when it is asked `with_response`. */
  respond(body: unknown, files: Upload[]): object {
    const { type, data } = check(callbackBody, body);
    this.mustTake(type);
    if (type === Callback.suggest) {
      this.settle({ suggestions: check(suggestionsBody, data).choices.map(({ value }) => value) });
    } else if (type === Callback.modal) {
      this.settle({ modal: check(modalBody, data) });
    } else {
      if (data && (type === Callback.message || type === Callback.update))
        this.actor.channel.mustTake(checkMessage(data, files));
      const updates = type === Callback.update || type === Callback.deferUpdate;
      this.original = updates ? this.pressed : this.actor.channel.create(data?.flags);
      if (type === Callback.message || type === Callback.update) this.write(this.message('@original'), data, files);
    }
    this.response = type;
    const message = type === Callback.message || type === Callback.update ? this.original : undefined;
    return { interaction: { id: this.id, type: this.kind }, resource: message && { type, message } };
  }

  followUp(body: unknown, files: Upload[]): PostedMessage {
    this.mustBeOpen();
    // The first follow-up takes the place of a "thinking…", and is as public as that was.
    const thinking = this.original && !this.original.body && !this.original.deleted ? this.original : undefined;
    const message = thinking ?? this.actor.channel.create(checkMessage(body, files).flags);
    this.followUps.set(message.seen.id, message);
    return this.write(message, body, files);
  }

  get(id: string): PostedMessage {
    this.mustBeOpen();
    return this.message(id);
  }

  edit(id: string, body: unknown, files: Upload[]): PostedMessage {
    this.mustBeOpen();
    return this.write(this.message(id), body, files);
  }

  delete(id: string): void {
    this.mustBeOpen();
    this.message(id).delete();
  }

  toJSON() {
    const { userId, roles, channel } = this.actor;
    const user = { id: userId, username: `user${userId}`, discriminator: '0', avatar: null };
    const origin = channel.direct
      ? { context: 1, user, channel: { ...channel.toJSON(), recipients: [user] } }
      : { context: 0, guild_id: GUILD_ID, member: { user, roles, permissions: '0' }, channel };
    return {
      id: this.id,
      token: this.token,
      type: this.kind,
      data: this.data,
      message: this.pressed,
      application_id: APPLICATION_ID,
      channel_id: channel.id,
      ...origin,
      version: 1,
      locale: 'en-GB',
      app_permissions: channel.permissions,
      entitlements: [],
      authorizing_integration_owners: { 0: channel.direct ? '0' : GUILD_ID },
    };
  }

  private write(message: PostedMessage, body: unknown, files: Upload[]): PostedMessage {
    this.settle({ message: message.write(checkMessage(body, files, message.body), files) });
    return message;
  }

  /** A token reaches only its original message and its own follow-ups. */
  private message(id: string): PostedMessage {
    const message = id === '@original' ? this.original : this.followUps.get(id);
    if (!message) throw new ApiError(404, 10008, 'Unknown Message', { violation: true });
    return message;
  }

  private mustTake(type: number): void {
    if (this.response) {
      throw new ApiError(400, 40060, 'Interaction has already been acknowledged.', { violation: !this.receiptLost });
    }
    if (performance.now() - this.createdAt > FIRST_RESPONSE_WITHIN) {
      throw new ApiError(404, 10062, 'Unknown interaction: the first response took over 3 s', { violation: true });
    }
    const updatesNothing = !this.pressed && (type === Callback.update || type === Callback.deferUpdate);
    if (updatesNothing || !ALLOWED[this.kind]?.includes(type)) {
      throw new ApiError(400, 50035, `Response ${type} does not suit interaction ${this.kind}`, { violation: true });
    }
  }

  private mustBeOpen(): void {
    if (this.expired) throw new ApiError(401, 50027, 'Invalid Webhook Token');
    if (!this.response) throw new ApiError(404, 10015, 'Unknown Webhook');
  }
}
