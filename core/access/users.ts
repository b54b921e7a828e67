import type { Sender } from '../chat/request.ts';
import { Refusal } from '../errors.ts';
import { ROLES, type Role } from '../roles.ts';
import { quoted } from '../text/format.ts';
import { notFound } from '../text/nearest.ts';
import { invalid } from '../text/values.ts';

export interface Grant {
  user: string;
  role: Role;
}

export interface GrantStore {
  /** Oldest first. */
  all(): Grant[];
  save(grant: Grant): void;
  remove(user: string): void;
}

/** Whoever can reach these owns the machine, or holds one of its tokens. */
const LOCAL_SENDERS = ['console', 'exec', 'api', 'emergency'];

/** Accepts an id that matches the pattern of any chat platform. */
export function parseUserId(text: string, patterns: readonly RegExp[]): string {
  const id = refuseBareName(text)
    .toLowerCase()
    .replace(/\s*:\s*0*/, ':');
  if (patterns.some((pattern) => pattern.test(id))) return id;
  return invalid(
    `${quoted(text)} is not a user id: use telegram:1001, discord:2002 or discord-role:3003. /whoami shows a person theirs.`,
  );
}

/** An adapter has put an id in place of any mention that came with one. */
export function refuseBareName(text: string): string {
  if (!text.startsWith('@')) return text;
  return invalid(
    `${quoted(text)} came without an id, and a bot cannot look one up by name. Ask them to write to the bot and tap Request access. In Discord, pick them from the list that opens as you type.`,
  );
}

/** Whether an id names a role on a platform, such as `discord-role:3003`, rather than a person. */
export function isPlatformRole(id: string): boolean {
  return /^[^:]+-role:/.test(id);
}

/** Who may do what. People are known by platform id, never by name. */
export class Users {
  readonly #listeners: ((user: string) => void)[] = [];

  constructor(
    private readonly store: GrantStore,
    private readonly configuredAdmins: readonly string[],
  ) {}

  /** The admins from the environment come first, and no stored grant overrides them. */
  all(): (Grant & { configured: boolean })[] {
    const stored = this.store.all().filter(({ user }) => !this.configuredAdmins.includes(user));
    return [
      ...this.configuredAdmins.map((user) => ({ user, role: 'admin' as const, configured: true })),
      ...stored.map((grant) => ({ ...grant, configured: false })),
    ];
  }

  find(user: string): Grant & { configured: boolean } {
    const all = this.all();
    return (
      all.find((grant) => grant.user === user) ??
      notFound(
        'user',
        user,
        all.map((grant) => grant.user),
      )
    );
  }

  /** Admins who are people. A platform's role may have no members, so it does not count. */
  admins(): string[] {
    return this.all()
      .filter(({ user, role }) => role === 'admin' && !isPlatformRole(user))
      .map(({ user }) => user);
  }

  roleOf({ id, memberOf = [] }: Pick<Sender, 'id' | 'memberOf'>): Role | undefined {
    if (LOCAL_SENDERS.includes(id)) return 'admin';
    const held = this.all().filter(({ user }) => user === id || memberOf.includes(user));
    return ROLES.findLast((role) => held.some((grant) => grant.role === role));
  }

  /** The listener is called for each user whose role is granted, changed or taken away. */
  onChange(listener: (user: string) => void): void {
    this.#listeners.push(listener);
  }

  grant(user: string, role: Role): void {
    if (role !== 'admin') this.checkCanDemote(user);
    this.store.save({ user, role });
    for (const listener of this.#listeners) listener(user);
  }

  revoke(user: string): void {
    this.checkCanDemote(this.find(user).user);
    this.store.remove(user);
    for (const listener of this.#listeners) listener(user);
  }

  /** Why a user can be neither demoted nor removed, if that is so. */
  whyFixed(user: string): string | undefined {
    if (this.configuredAdmins.includes(user))
      return `${user} is an admin through GATEHOUSE_ADMINS. Change that and restart.`;
    const admins = this.admins();
    return admins.length === 1 && admins[0] === user
      ? `${user} is the last admin. Add another admin first.`
      : undefined;
  }

  checkCanDemote(user: string): void {
    const reason = this.whyFixed(user);
    if (reason) throw new Refusal('conflict', reason);
  }
}
