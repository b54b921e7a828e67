import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { defaultCacheDir, findCaddy } from '../../adapters/caddy/binary/find.ts';
import { Resolver } from '../../adapters/network/lookup.ts';
import { sqliteJournal } from '../../adapters/sqlite/journal.ts';
import type { Archives } from '../../core/backup/archive.ts';
import type { Response } from '../../core/chat/request.ts';
import { messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import type { Redactor } from '../../core/secrets.ts';
import { unreadableSecrets } from '../../core/state/sealed.ts';
import { EMPTY_STATE, type State } from '../../core/state/state.ts';
import { count, some } from '../../core/text/format.ts';
import { Vault } from '../../core/vault.ts';
import type { Config } from '../config/schema.ts';
import type { Layout } from '../layout.ts';
import { findMasterKey } from '../master-key.ts';
import { openDatabase } from '../open-database.ts';
import { wireDiscovery } from '../wiring/docker.ts';
import { askWithin } from './running-bot.ts';

/** Finding Caddy may mean fetching it, which must not look like a hang. */
const progress: Pick<Log, 'info'> = { info: (_, message) => void process.stderr.write(`${message}\n`) };

/** Nothing if the bot is not running. */
export function askRunningBot(layout: Layout, command: string): Promise<Response | undefined> {
  return askWithin(layout.socket('exec'), command);
}

export async function storedState(layout: Layout, archives: Archives): Promise<State> {
  // The first start makes the directory, in the nearest one that exists.
  let nearest = layout.root;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is a file. Set GATEHOUSE_DATA_DIR to a directory.`);
  const closed = [nearest, layout.database].find((path) => existsSync(path) && !mayUse(path, constants.W_OK));
  if (closed) throw new Error(`${closed} is not writable. Give it to this user with chown, or set GATEHOUSE_DATA_DIR.`);
  if (!existsSync(layout.database)) return EMPTY_STATE;
  const db = await openDatabase(layout.database, archives);
  try {
    return db.version === 0 ? EMPTY_STATE : sqliteJournal(db).state();
  } finally {
    db.close();
  }
}

export function checkKey(config: Config, layout: Layout, state: State): string {
  const key = findMasterKey(config.GATEHOUSE_MASTER_KEY, layout.masterKey);
  const vault = key && new Vault(key);
  const unreadable = unreadableSecrets(state, vault).map(({ kind, key }) => `${kind} ${key}`);
  if (unreadable.length > 0) {
    throw new Error(
      `It does not open the secrets of ${some(unreadable)}. Put the old key in GATEHOUSE_MASTER_KEY or ${layout.masterKey}, or give those secrets again.`,
    );
  }
  return vault
    ? `Its fingerprint is ${vault.fingerprint}. Keep a copy of the key elsewhere.`
    : 'One will be made at the first start.';
}

export async function checkCaddy(config: Config, layout: Layout, redactor: Redactor): Promise<string> {
  const { CADDY_ADMIN_URL: address, CADDY_BIN: configured } = config;
  if (address) {
    await new CaddyAdmin(address, redactor).get('/config/').catch((error: unknown) => {
      throw new Error(`It cannot be asked: ${messageOf(error)}. Start Caddy, or correct CADDY_ADMIN_URL.`);
    });
    for (const name of ['CADDY_LOG_DIR', 'CADDY_DATA_DIR'] as const) {
      const path = config[name];
      if (path && existsSync(path) && !mayUse(path, constants.R_OK))
        throw new Error(`${name} is not readable. Run Caddy and Gatehouse as the same user.`);
    }
  }
  const found = address
    ? 'Its admin API answers.'
    : `It is ${await findCaddy({ configured, cacheDir: defaultCacheDir(), log: progress })}.`;
  const edge = (await askRunningBot(layout, '/edge status'))?.data as { reason: string | null } | undefined;
  if (edge?.reason)
    throw new Error(`It does not run the wanted config: ${edge.reason}. See: gatehouse exec "/edge status"`);
  return found;
}

export async function checkDocker(config: Config): Promise<string | undefined> {
  if (config.GATEHOUSE_DOCKER_HOSTS.length === 0) return undefined;
  const { found, problems } = await wireDiscovery({ config }, new Resolver()).list(undefined);
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return `${count(found.length, 'container')} running.`;
}

function mayUse(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}
