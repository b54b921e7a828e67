import { sqliteAudit, sqliteGrants } from '../../adapters/sqlite/access.ts';
import type { AuditLog } from '../../core/access/audit.ts';
import { Claims } from '../../core/access/claims.ts';
import { Names } from '../../core/access/names.ts';
import { AccessRequests } from '../../core/access/requests.ts';
import { Users } from '../../core/access/users.ts';
import { AccessNotifier } from '../../core/alerts/access-notifier.ts';
import { syncDefaultChats } from '../../core/alerts/private-chats.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { WiredAlerting } from './alerting.ts';
import type { AppContext } from './context.ts';

export interface WiredAccess {
  users: Users;
  names: Names;
  accessRequests: AccessRequests;
  claims: Claims;
  auditLog: AuditLog;
}

export function wireAccess(
  { config, db, kv, clock }: AppContext,
  { alerts, subscriptions }: Pick<WiredAlerting, 'alerts' | 'subscriptions'>,
  platforms: readonly Platform[],
): WiredAccess {
  const users = new Users(sqliteGrants(db), config.GATEHOUSE_ADMINS);
  syncDefaultChats(users, subscriptions, platforms);
  const names = new Names(users, kv);
  const notifier = new AccessNotifier(alerts, subscriptions, names, platforms);
  const accessRequests = new AccessRequests(users, names, notifier, kv, db.transaction, clock);
  return { users, names, accessRequests, claims: new Claims(users, clock), auditLog: sqliteAudit(db) };
}

export function announceClaim(claims: Claims, platforms: readonly Platform[], say: (line: string) => void): void {
  const { code } = claims;
  if (!code) return;
  say(`No admin in chat yet. To become one, send the bot: /claim ${code}`);
  for (const platform of platforms) {
    void platform.startLink?.(code).then((link) => {
      // It may have been claimed elsewhere while this platform was out of reach.
      if (claims.code) say(`To become the admin in ${platform.name} with one tap, open ${link}`);
    });
  }
}
