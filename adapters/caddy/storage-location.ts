import { posix } from 'node:path';
import { type Clock, SECOND, settlesWithin } from '../../core/clock.ts';
import { CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import type { CaddyAdmin } from './admin.ts';
import { parseConfig } from './controller.ts';
import type { CaddyJson } from './running-config.ts';

interface StorageConfig {
  module?: string;
  root?: string;
}

const PATIENCE = 2 * SECOND;

/** Caddy fills in its own environment when it adapts a Caddyfile, and changes nothing. */
const ENVIRONMENT = '{\n\tstorage file_system "{$XDG_DATA_HOME}|{$HOME}"\n}\n';

/** Asks a Caddy in which directory it keeps its certificates. While it is down or hangs, its last answer stands. */
export function storageLocator(admin: Pick<CaddyAdmin, 'get' | 'adapt'>, clock: Clock): () => Promise<string> {
  let last: string | undefined;
  return async () => {
    try {
      const asked = locate(admin);
      if (last && !(await settlesWithin(clock, PATIENCE, asked))) return last;
      last = await asked;
      return last;
    } catch (error) {
      if (last && error instanceof CaddyUnreachable) return last;
      last = undefined;
      throw error;
    }
  };
}

async function locate(admin: Pick<CaddyAdmin, 'get' | 'adapt'>): Promise<string> {
  const { module = 'file_system', root } = storageOf(parseConfig(await admin.get('/config/')));
  if (module !== 'file_system') throw new Error(`its storage is the module ${module}, and not a directory`);
  const directory = root ?? (await defaultDirectory(admin));
  if (!posix.isAbsolute(directory)) throw new Error(`its storage, ${directory}, is not a full path`);
  return directory;
}

function storageOf(config: CaddyJson): StorageConfig {
  return (config.storage as StorageConfig | undefined) ?? {};
}

async function defaultDirectory(admin: Pick<CaddyAdmin, 'adapt'>): Promise<string> {
  const { result } = JSON.parse(await admin.adapt(ENVIRONMENT)) as { result: CaddyJson };
  const [data, home] = storageOf(result).root?.split('|') ?? [];
  return data ? posix.join(data, 'caddy') : home ? posix.join(home, '.local/share/caddy') : './caddy';
}
