import type { Names } from '../access/names.ts';
import type { AccessEvents, AccessRequest } from '../access/requests.ts';
import type { Platform } from '../chat/platform.ts';
import type { Sender } from '../chat/request.ts';
import type { Reply } from '../reply.ts';
import { ABILITIES, type Role, withArticle } from '../roles.ts';
import type { Alerts } from './alerts.ts';
import { privateChatOf } from './private-chats.ts';
import { type Chat, CONSOLE, chatKey, type Subscriptions, wants } from './subscriptions.ts';

/** Tells the admins who asks for access, and tells people when they have it. */
export class AccessNotifier implements AccessEvents {
  constructor(
    private readonly alerts: Alerts,
    private readonly subscriptions: Subscriptions,
    private readonly names: Names,
    private readonly platforms: readonly Platform[],
  ) {}

  requested({ id, user }: AccessRequest): void {
    const { subscriptions } = this;
    const reply: Reply = {
      status: 'info',
      title: `Access request from ${this.names.withId(user)}`,
      text: `Anyone can take any name, so make sure that it is them.\nA viewer can ${ABILITIES.viewer}. An operator can ${ABILITIES.operator}.`,
      buttons: [
        { label: 'Viewer', command: 'user decide', args: { request: id, answer: 'viewer' } },
        { label: 'Operator', command: 'user decide', args: { request: id, answer: 'operator' } },
        { label: 'Ignore', command: 'user decide', args: { request: id, answer: 'ignore' } },
      ],
    };
    // An admin's private chat may be closed to the bot, so the alert chats that they chose get it too.
    const chosen = subscriptions
      .all()
      .filter((chat) => subscriptions.belongsToAdmin(chat) && wants(chat, 'security', undefined));
    const chats = new Map([CONSOLE, ...subscriptions.adminChats(), ...chosen].map((chat) => [chatKey(chat), chat]));
    for (const chat of chats.values()) this.alerts.sendTo(chat, reply, topicOf(id));
  }

  decided({ id, user }: AccessRequest, role: Role | undefined, by: Sender): void {
    this.alerts.edit(topicOf(id), {
      status: role ? 'ok' : 'info',
      title: `Access request from ${this.names.withId(user)}`,
      text: `${role ? `Made ${withArticle(role)}` : 'Ignored'} by ${this.names.of(by.id)}.`,
    });
  }

  granted(user: string, role: Role, request: AccessRequest | undefined): void {
    const tell = (chat: Chat, title: string, text?: string): void =>
      this.alerts.sendTo(chat, { status: 'ok', title, text, buttons: [{ label: 'Home', command: 'start' }] });
    const own = privateChatOf(user, this.platforms);
    if (!own) return;
    tell(own, `You are now ${withArticle(role)}`, `You can ${ABILITIES[role]}.`);
    // Someone who asked in a group may never have opened their private chat.
    if (request && chatKey(request.askedIn) !== chatKey(own))
      tell(request.askedIn, `${this.names.of(user)} has access now`);
  }
}

function topicOf(request: string): string {
  return `access request ${request}`;
}
