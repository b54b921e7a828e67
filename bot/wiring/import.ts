import { readCaddyfile } from '../../adapters/caddy/import/caddyfile.ts';
import { hashPassword } from '../../adapters/passwords/bcrypt.ts';
import { readNginxProxyManager } from '../../adapters/sqlite/npm/hosts.ts';
import type { Importing } from '../../commands/subsystems.ts';
import { Imports } from '../../core/import/imports.ts';
import type { Changes } from '../../core/state/changes.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';

export function wireImports({ vault }: Basics, caddy: Caddy, changes: Changes): Importing {
  return {
    imports: new Imports(changes, hashPassword, vault),
    importers: {
      caddyfile: (text) => readCaddyfile(text, caddy.admin, caddy.listeners),
      nginxProxyManager: readNginxProxyManager,
    },
  };
}
