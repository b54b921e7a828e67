import type { Actions } from '../chat/actions.ts';
import type { Channel } from '../chat/request.ts';
import type { Message, Reply } from '../reply.ts';
import type { Transaction } from '../storage.ts';
import { details } from '../text/format.ts';
import { FALLBACK_NOTE } from './fallback.ts';
import type { Outbox } from './outbox.ts';
import { hasFiles, newId } from './outbox-store.ts';
import { type AlertKind, type Chat, CONSOLE, chatKey, type Subscriptions } from './subscriptions.ts';
import { urgencyOf } from './urgency.ts';

export interface Alert<Content = Reply> {
  /** Without one it reaches every alert chat, whatever its filter. */
  kind?: AlertKind;
  /** The hosts it concerns, for chats that follow only some. */
  hosts?: readonly string[];
  /** Only the chats on this platform, with no fallback to the admins. */
  channel?: Channel;
  reply: Content;
  /** Names the message, so that it can be answered or edited later. */
  topic?: string;
  /** The topic of the earlier message that this one replies to. */
  answers?: string;
}

/** Posts to the alert chats. Called inside a transaction, the alert is stored if and only if its cause is. */
export class Alerts {
  constructor(
    private readonly subscriptions: Subscriptions,
    private readonly outbox: Outbox,
    private readonly actions: Actions,
    private readonly transaction: Transaction,
  ) {}

  /** Returns the chats that it is queued for. */
  post(alert: Alert): Chat[] {
    return this.transaction(() => this.postMessage({ ...alert, reply: this.actions.present(alert.reply) }));
  }

  /** For a message whose buttons are stored already. */
  postMessage(alert: Alert<Message>, except?: Chat): Chat[] {
    const { channel: only, reply, topic, answers } = alert;
    const subscribed = this.subscriptions
      .chatsFor(alert.kind, alert.hosts)
      .filter((chat) => this.outbox.isConfigured(chat));
    const admins = this.#adminsFor(alert, subscribed);
    const wanted = (chat: Chat): boolean =>
      chat.channel === (only ?? chat.channel) && (!except || chatKey(chat) !== chatKey(except));
    const chats = [...subscribed, ...admins].filter(wanted);
    const tried = [...chats, ...(except ? [except] : [])].map(chatKey);
    const undelivered = only || hasFiles({ message: reply }) ? undefined : { alert: newId(), tried };
    const noted = { ...reply, footer: details(reply.footer, !answers && FALLBACK_NOTE) };
    const consoles = [CONSOLE].filter((chat) => wanted(chat) && this.outbox.isConfigured(chat));
    this.transaction(() => {
      // The console gets every alert, but nobody may be reading it, so it never counts as having taken one.
      for (const chat of consoles) this.outbox.send(chat, { message: reply, topic, answers });
      for (const chat of chats) {
        const message = {
          ...(admins.includes(chat) ? noted : reply),
          ...urgencyOf(alert, this.subscriptions.find(chat)),
        };
        this.outbox.send(chat, { message, topic, answers, undelivered });
      }
    });
    return [...consoles, ...chats];
  }

  /** To the alert chats, and to one more that may not be among them. */
  postAlsoTo(chat: Chat, alert: Alert): void {
    if (!this.post(alert).map(chatKey).includes(chatKey(chat))) this.sendTo(chat, alert.reply);
  }

  /** To one chat, whether or not it gets alerts. */
  sendTo(chat: Chat, reply: Reply, topic?: string): void {
    this.transaction(() => this.outbox.send(chat, { message: this.actions.present(reply), topic }));
  }

  /** Rewrites every copy of the message posted under this topic. */
  edit(topic: string, reply: Reply, except?: Chat): void {
    this.transaction(() => this.outbox.edit(topic, this.actions.present(reply), except));
  }

  /** Counts a message that was sent as a reply among the copies of a topic. */
  remember(chat: Chat, topic: string, messageId: string): void {
    this.outbox.remember(chat, topic, messageId);
  }

  /** Admins get the bad news that the filters leave to nobody, and the answer to any alert that they got. */
  #adminsFor({ kind, reply: { status }, answers }: Alert<Message>, subscribed: readonly Chat[]): Chat[] {
    const admins = this.subscriptions.adminChats().filter((admin) => !subscribed.map(chatKey).includes(chatKey(admin)));
    if (subscribed.length === 0 && (status === 'error' || (status === 'warning' && kind === 'health'))) return admins;
    const told = answers ? this.outbox.recipients(answers).map(chatKey) : [];
    return admins.filter((admin) => told.includes(chatKey(admin)));
  }
}
