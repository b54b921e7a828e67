import type { AuditLog } from '../../core/access/audit.ts';
import type { Users } from '../../core/access/users.ts';
import type { Command } from '../../core/chat/command.ts';
import type { BuildInfo } from '../../core/status.ts';
import { audit } from './audit.ts';
import { cancel } from './cancel.ts';
import { version } from './version.ts';
import { whoami } from './whoami.ts';

interface Dependencies {
  auditLog: AuditLog;
  build: BuildInfo;
  users: Users;
}

export function generalCommands({ auditLog, build, users }: Dependencies): Command[] {
  return [audit(auditLog), version(build), whoami(users), cancel()];
}
