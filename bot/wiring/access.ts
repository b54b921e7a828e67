import { sqliteAudit, sqliteGrants } from '../../adapters/sqlite/access.ts';
import type { Access } from '../../commands/subsystems.ts';
import { Claims } from '../../core/access/claims.ts';
import { People } from '../../core/access/people.ts';
import { followAdmins } from '../../core/alerts/default-chats.ts';
import type { Subscriptions } from '../../core/alerts/subscriptions.ts';
import type { Platform } from '../../core/chat/platform.ts';
import type { Basics } from './basics.ts';

export function wireAccess(
  { config, db, clock }: Basics,
  subscriptions: Subscriptions,
  platforms: readonly Platform[],
): Access {
  const people = new People(sqliteGrants(db), config.GATEHOUSE_ADMINS);
  followAdmins(people, subscriptions, platforms);
  return { people, claims: new Claims(people, clock), auditLog: sqliteAudit(db) };
}
