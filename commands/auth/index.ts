import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { HashPassword } from '../../core/security/logins.ts';
import type { Vault } from '../../core/vault.ts';
import { authBasic } from './basic.ts';
import { authExcept } from './except.ts';
import { authForward } from './forward.ts';
import { authList } from './list.ts';
import { authOff } from './off.ts';
import { authRequire } from './require.ts';

interface Dependencies {
  changes: Changes;
  hashPassword: HashPassword;
  vault: Vault;
}

export function authCommands(dependencies: Dependencies): Command[] {
  const { changes, hashPassword, vault } = dependencies;
  return [
    authBasic(changes, hashPassword, vault),
    authForward(changes),
    authExcept(changes),
    authRequire(changes),
    authList(changes),
    authOff(changes),
  ];
}
