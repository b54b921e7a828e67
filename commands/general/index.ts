import type { AuditLog } from '../../core/access/audit.ts';
import type { Claims } from '../../core/access/claims.ts';
import type { Users } from '../../core/access/users.ts';
import type { Command, CommandSpec } from '../../core/chat/command.ts';
import type { BuildInfo } from '../../core/status.ts';
import { audit } from './audit.ts';
import { cancel } from './cancel.ts';
import { claim } from './claim.ts';
import { help } from './help.ts';
import { version } from './version.ts';
import { whoami } from './whoami.ts';

interface Dependencies {
  auditLog: AuditLog;
  build: BuildInfo;
  claims: Claims;
  users: Users;
  allCommands: () => readonly CommandSpec[];
}

export function generalCommands(dependencies: Dependencies): Command[] {
  const { auditLog, build, claims, users, allCommands } = dependencies;
  return [audit(auditLog), version(build), whoami(users), claim(claims), cancel(), help(allCommands)];
}
