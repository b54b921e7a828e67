import { posix } from 'node:path';
import { CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { CaddyAdmin } from './admin.ts';
import { parseConfig } from './controller.ts';

interface StorageConfig {
  module?: string;
  root?: string;
}

/** Caddy fills in its own environment when it adapts a Caddyfile, and changes nothing. */
const ENVIRONMENT = '{\n\tstorage file_system "{$XDG_DATA_HOME}|{$HOME}"\n}\n';

/** Asks a Caddy in which directory it keeps its certificates. While it is down, its last answer stands. */
export function storageLocator(admin: Pick<CaddyAdmin, 'get' | 'adapt'>): () => Promise<string> {
  let last: string | undefined;
  return async () => {
    try {
      last = await locate(admin);
      return last;
    } catch (error) {
      if (last && error instanceof CaddyUnreachable) return last;
      last = undefined;
      throw error;
    }
  };
}

async function locate(admin: Pick<CaddyAdmin, 'get' | 'adapt'>): Promise<string> {
  const { module = 'file_system', root } = storageOf(await admin.get('/config/'));
  if (module !== 'file_system') throw new Error(`its storage is the module ${module}, and not a directory`);
  const directory = root ?? defaultDirectory(storageOf(await admin.adapt(ENVIRONMENT)).root ?? '');
  if (!posix.isAbsolute(directory)) throw new Error(`its storage, ${directory}, is not a full path`);
  return directory;
}

function storageOf(config: string): StorageConfig {
  return (parseConfig(config).storage as StorageConfig | undefined) ?? {};
}

function defaultDirectory(environment: string): string {
  const [data, home] = environment.split('|');
  return data ? posix.join(data, 'caddy') : home ? posix.join(home, '.local/share/caddy') : './caddy';
}
