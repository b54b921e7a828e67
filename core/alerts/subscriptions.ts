import type { AccessChange } from '../chat/platform.ts';
import type { Channel, Place } from '../chat/request.ts';
import { wildcardOver } from '../model/values/domain.ts';
import type { KeyValueStore } from '../storage.ts';

export const ALERT_KINDS = ['health', 'edge', 'backup', 'certificate', 'security', 'system'] as const;

export type AlertKind = (typeof ALERT_KINDS)[number];

export interface Chat {
  channel: Channel;
  chat: string;
}

export interface Subscription extends Chat {
  name: string;
  /** Empty for all. */
  kinds: readonly AlertKind[];
  /** Empty for all. A wildcard covers the hosts under it. */
  hosts: readonly string[];
  /** The role that an outage notifies, such as `discord-role:3003`. */
  ping?: string;
  /** Someone asked for it, as opposed to its being the first admin's chat. */
  chosen: boolean;
  /** The id of whoever did. */
  by?: string;
  /** Whether they did so as an admin. Absent on older records, where their present role decides. */
  byAdmin?: boolean;
  /** Why the last alert could not be delivered. */
  problem?: string;
}

export interface SubscriptionStore {
  all(): Subscription[];
  save(subscription: Subscription): void;
  remove(chat: Chat): boolean;
  /** Drops the entries that wait for it, and the record of those it got, so that no edit follows either. */
  forget(chat: Chat): void;
}

export const CONSOLE: Chat = { channel: 'console', chat: 'console' };

export function chatKey({ channel, chat }: Chat): string {
  return `${channel}:${chat}`;
}

/** Whether an alert passes a chat's filters. An alert that names no host concerns every host. */
export function wants(
  filter: Pick<Subscription, 'kinds' | 'hosts'>,
  kind: AlertKind | undefined,
  hosts: readonly string[] | undefined,
): boolean {
  const follows = (host: string): boolean => filter.hosts.includes(host) || filter.hosts.includes(wildcardOver(host));
  return (
    (!kind || filter.kinds.length === 0 || filter.kinds.includes(kind)) &&
    (!hosts || filter.hosts.length === 0 || hosts.some(follows))
  );
}

/** Why the bot could not post alerts in a place, if its platform says so. */
export function cannotPostIn({ name, missingPermissions = [] }: Place): string | undefined {
  if (missingPermissions.length === 0) return undefined;
  return `The bot cannot post in ${name}. Give it ${missingPermissions.join(' and ')} there, then send /alerts here.`;
}

/** Which chats get which alerts. On each platform the first admin's chat does, until an admin chooses. */
export class Subscriptions {
  /** The private chat of each admin on a configured platform, by user id. */
  #admins: ReadonlyMap<string, Chat> = new Map();

  constructor(
    private readonly store: SubscriptionStore,
    private readonly kv: KeyValueStore,
  ) {}

  all(): Subscription[] {
    return this.store.all();
  }

  find(chat: Chat): Subscription | undefined {
    return this.all().find((subscription) => chatKey(subscription) === chatKey(chat));
  }

  chatsFor(kind: AlertKind | undefined, hosts: readonly string[] | undefined): Chat[] {
    return this.all()
      .filter((subscription) => wants(subscription, kind, hosts))
      .map(({ channel, chat }) => ({ channel, chat }));
  }

  adminChats(): Chat[] {
    return [...this.#admins.values()];
  }

  setAdmins(admins: ReadonlyMap<string, Chat>): void {
    this.#admins = admins;
  }

  /** Whether it is the default or an admin's choice, which only an admin may change. */
  belongsToAdmin({ chosen, byAdmin, by = '' }: Subscription): boolean {
    return !chosen || (byAdmin ?? this.#admins.has(by));
  }

  /** An admin's choice replaces the default. Anyone else's is added to it. */
  subscribe(
    { channel, chat, name }: Pick<Place, keyof Chat | 'name'>,
    choice: Pick<Subscription, 'kinds' | 'hosts' | 'ping' | 'by' | 'byAdmin'>,
  ): void {
    if (choice.byAdmin) {
      // What waits for a default that refuses it would wait for ever, with no chat left to turn off.
      for (const old of this.all()) if (old.channel === channel && !old.chosen && old.problem) this.store.forget(old);
      this.#dropDefault(channel);
      this.kv.set(settledKey(channel), 'chosen');
    }
    this.store.save({ channel, chat, name, ...choice, chosen: true });
  }

  update(subscription: Subscription): void {
    this.store.save(subscription);
  }

  unsubscribe(chat: Chat, byAdmin: boolean): void {
    const wasDefault = this.find(chat)?.chosen === false;
    this.store.forget(chat);
    this.store.remove(chat);
    // Also when nothing is removed: this may be the first admin's first message, about to make their chat the default.
    if (byAdmin && (wasDefault || !this.kv.get(settledKey(chat.channel))))
      this.kv.set(settledKey(chat.channel), 'chosen');
  }

  /** Until an admin has sent a message on a platform, their private chat is the only address there is. */
  setInitialDefault(channel: Channel, admin: { user: string; chat: string } | undefined): void {
    if (this.kv.get(settledKey(channel))) return;
    if (admin) this.#setDefault({ channel, chat: admin.chat }, `private chat of ${admin.user}`);
    else this.#dropDefault(channel);
  }

  /** The admin whose chat became the default, while it still is. */
  defaultOwner(channel: Channel): string | undefined {
    const settled = this.kv.get(settledKey(channel));
    return settled === 'chosen' ? undefined : settled;
  }

  /** The first admin's first message moves the default to its chat. Returns the reason if the bot cannot post there. */
  onAdminMessage(place: Place, admin: string): string | undefined {
    if (this.kv.get(settledKey(place.channel))) return undefined;
    const problem = cannotPostIn(place);
    if (!problem) {
      this.#setDefault(place, place.name);
      // A Telegram bot cannot write first, so the chat may have refused alerts until now.
      this.recordDelivery(place, undefined);
    }
    this.kv.set(settledKey(place.channel), admin);
    return problem && `Alerts stay in your private chat. ${problem}`;
  }

  /** Someone who lost their role must not keep getting alerts. */
  revoke(user: string, privateChat: Chat): void {
    this.store.remove(privateChat);
    this.store.forget(privateChat);
    if (this.defaultOwner(privateChat.channel) !== user) return;
    this.#dropDefault(privateChat.channel);
    this.kv.delete(settledKey(privateChat.channel));
  }

  move(from: Chat, to: string): void {
    const subscription = this.find(from);
    if (!subscription) return;
    this.store.remove(from);
    this.store.save({ ...subscription, chat: to });
  }

  recordDelivery(chat: Chat, problem: string | undefined): void {
    const subscription = this.find(chat);
    if (subscription && subscription.problem !== problem) this.store.save({ ...subscription, problem });
    if (this.kv.get(refusedKey(chat)) === problem) return;
    if (problem) this.kv.set(refusedKey(chat), problem);
    else this.kv.delete(refusedKey(chat));
  }

  /** Being removed or blocked counts as a refusal, without waiting for an alert to find it out. */
  recordAccess(channel: Channel, { affects, problem }: AccessChange): void {
    for (const chat of [...this.all(), ...this.adminChats()])
      if (chat.channel === channel && affects(chat.chat)) this.recordDelivery(chat, problem);
  }

  /** Whether a chat, subscribed or not, refused the last alert that was sent to it. */
  hasRefused(chat: Chat): boolean {
    return Boolean(this.find(chat)?.problem ?? this.kv.get(refusedKey(chat)));
  }

  /** A chat that someone chose keeps its filters. */
  #setDefault({ channel, chat }: Chat, name: string): void {
    const current = this.find({ channel, chat });
    if (current?.chosen) return;
    this.#dropDefault(channel);
    this.store.save({ channel, chat, name, kinds: [], hosts: [], chosen: false, problem: current?.problem });
  }

  #dropDefault(channel: Channel): void {
    for (const subscription of this.all()) {
      if (subscription.channel === channel && !subscription.chosen) this.store.remove(subscription);
    }
  }
}

function settledKey(channel: Channel): string {
  return `alerts settled on ${channel}`;
}

function refusedKey(chat: Chat): string {
  return `alerts refused by ${chatKey(chat)}`;
}
