import { randomBytes } from 'node:crypto';
import type { Place, Sender } from '../chat/request.ts';
import { type Clock, DAY } from '../clock.ts';
import { Refusal } from '../errors.ts';
import type { Role } from '../roles.ts';
import type { KeyValueStore, Transaction } from '../storage.ts';
import type { Names } from './names.ts';
import type { Users } from './users.ts';

const KEY = 'access requests';
/** For this long a request can be decided, and its sender can make no other, even if it was ignored. */
const LIFETIME = 30 * DAY;
/** Those that were granted do not count, so a whole team can join in one day. */
const MAX_PER_DAY = 10;

export interface AccessRequest {
  /** Never reused, so that the buttons of an old request cannot decide a later one. */
  id: string;
  user: string;
  askedIn: Pick<Place, 'channel' | 'chat'>;
  at: number;
  ignored?: boolean;
}

export interface AccessEvents {
  requested(request: AccessRequest): void;
  /** Without a role, it was ignored. */
  decided(request: AccessRequest, role: Role | undefined, by: Sender): void;
  granted(user: string, role: Role, request: AccessRequest | undefined): void;
}

/** Strangers' requests for access, and the grants that end them. Both limits are stored, so they outlast a restart. */
export class AccessRequests {
  constructor(
    private readonly users: Users,
    private readonly names: Names,
    private readonly events: AccessEvents,
    private readonly kv: KeyValueStore,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {
    // However a role changes, a request from before must not be able to change it back.
    users.onChange((changed) => this.#save(this.#all().filter(({ user }) => user !== changed)));
  }

  /** Oldest first. */
  open(): AccessRequest[] {
    return this.#current().filter(({ user, ignored }) => !ignored && !this.users.roleOf({ id: user }));
  }

  /** Asking again does nothing, and does not say so: a stranger is not to learn that they were ignored. */
  ask(sender: Sender, { channel, chat }: Place): void {
    if (this.users.admins().length === 0) throw new Refusal('conflict', 'There is no admin to ask yet.');
    const [current, now] = [this.#current(), this.clock.now()];
    if (current.some(({ user }) => user === sender.id)) return;
    if (current.filter(({ at }) => now - at < DAY).length >= MAX_PER_DAY)
      throw new Refusal('unavailable', 'No more requests are taken today. Try again tomorrow.');
    const id = `${sender.id}/${randomBytes(4).toString('hex')}`;
    const request = { id, user: sender.id, askedIn: { channel, chat }, at: now };
    this.transaction(() => {
      for (const { user } of this.#all().filter((old) => !this.#isCurrent(old)))
        if (!this.users.roleOf({ id: user })) this.names.forget(user);
      this.names.remember(sender);
      this.#save([...current, request]);
      this.events.requested(request);
    });
  }

  find(id: string): AccessRequest {
    const request = this.open().find((open) => open.id === id);
    if (!request) throw new Refusal('conflict', 'That request is no longer open.');
    return request;
  }

  ignore(request: AccessRequest, by: Sender): void {
    this.transaction(() => {
      this.#save(this.#all().map((one) => (one.id === request.id ? { ...one, ignored: true } : one)));
      this.events.decided(request, undefined, by);
    });
  }

  /** Gives or changes a role, whether or not it was asked for, and tells the person. */
  grant(user: string, role: Role, by: Sender): void {
    const request = this.open().find((open) => open.user === user);
    const isNews = this.users.roleOf({ id: user }) !== role && user !== by.id;
    this.transaction(() => {
      this.users.grant(user, role);
      if (request) this.events.decided(request, role, by);
      if (isNews) this.events.granted(user, role, request);
    });
  }

  #current(): AccessRequest[] {
    return this.#all().filter((request) => this.#isCurrent(request));
  }

  #isCurrent({ at }: AccessRequest): boolean {
    return this.clock.now() - at < LIFETIME;
  }

  #all(): AccessRequest[] {
    return JSON.parse(this.kv.get(KEY) ?? '[]') as AccessRequest[];
  }

  #save(requests: readonly AccessRequest[]): void {
    this.kv.set(KEY, JSON.stringify(requests));
  }
}
