import type { Channel, Place } from '../chat/request.ts';
import { wildcardOver } from '../routing/domain.ts';
import type { Memory } from '../storage.ts';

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
  /** Someone asked for it, as opposed to its being the first admin's chat. */
  chosen: boolean;
  /** The id of whoever did. */
  by?: string;
  /** Why the last alert could not be delivered. */
  problem?: string;
}

export interface SubscriptionStore {
  all(): Subscription[];
  save(subscription: Subscription): void;
  remove(chat: Chat): boolean;
  /** Drops the letters that wait for it, and the record of those it got, so that no edit follows either. */
  forget(chat: Chat): void;
}

const CONSOLE: Chat = { channel: 'console', chat: 'console' };

/** Which chats get which alerts. On each platform the first admin's chat does, until someone chooses. */
export class Subscriptions {
  constructor(
    private readonly store: SubscriptionStore,
    private readonly memory: Memory,
  ) {}

  all(): Subscription[] {
    return this.store.all();
  }

  /** The console always hears. An alert that names no host concerns every host. */
  audience(kind: AlertKind | undefined, hosts: readonly string[] | undefined): Chat[] {
    const wanted = (subscription: Subscription): boolean =>
      (!kind || subscription.kinds.length === 0 || subscription.kinds.includes(kind)) &&
      (!hosts ||
        subscription.hosts.length === 0 ||
        hosts.some((host) => subscription.hosts.includes(host) || subscription.hosts.includes(wildcardOver(host))));
    return [
      CONSOLE,
      ...this.all()
        .filter(wanted)
        .map(({ channel, chat }) => ({ channel, chat })),
    ];
  }

  subscribe({ channel, chat, name }: Place, kinds: readonly AlertKind[], hosts: readonly string[], by?: string): void {
    this.#dropDefault(channel);
    this.store.save({ channel, chat, name, kinds, hosts, by, chosen: true });
    this.memory.set(settledKey(channel), 'chosen');
  }

  unsubscribe(chat: Chat): void {
    this.store.forget(chat);
    // Also when nothing is removed: this may be the first admin's first word, about to make their chat the default.
    if (this.store.remove(chat) || !this.memory.get(settledKey(chat.channel)))
      this.memory.set(settledKey(chat.channel), 'chosen');
  }

  /** Until an admin has spoken on a platform, their private chat is the only address there is. */
  assume(channel: Channel, admin: { user: string; chat: string } | undefined): void {
    if (this.memory.get(settledKey(channel))) return;
    if (admin) this.#setDefault({ channel, chat: admin.chat }, `private chat of ${admin.user}`);
    else this.#dropDefault(channel);
  }

  /** The admin whose chat became the default, while it still is. */
  defaultOwner(channel: Channel): string | undefined {
    const settled = this.memory.get(settledKey(channel));
    return settled === 'chosen' ? undefined : settled;
  }

  adminSpoke(place: Place, admin: string): void {
    if (this.memory.get(settledKey(place.channel))) return;
    this.#setDefault(place, place.name);
    this.memory.set(settledKey(place.channel), admin);
  }

  /** Someone who lost their role must not keep hearing about the sites. */
  revoke(user: string, privateChat: Chat): void {
    this.store.remove(privateChat);
    this.store.forget(privateChat);
    if (this.defaultOwner(privateChat.channel) !== user) return;
    this.#dropDefault(privateChat.channel);
    this.memory.delete(settledKey(privateChat.channel));
  }

  move(from: Chat, to: string): void {
    const subscription = this.#find(from);
    if (!subscription) return;
    this.store.remove(from);
    this.store.save({ ...subscription, chat: to });
  }

  noteDelivery(chat: Chat, problem: string | undefined): void {
    const subscription = this.#find(chat);
    if (subscription && subscription.problem !== problem) this.store.save({ ...subscription, problem });
  }

  #find({ channel, chat }: Chat): Subscription | undefined {
    return this.all().find((subscription) => subscription.channel === channel && subscription.chat === chat);
  }

  #setDefault({ channel, chat }: Chat, name: string): void {
    this.#dropDefault(channel);
    this.store.save({ channel, chat, name, kinds: [], hosts: [], chosen: false });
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
