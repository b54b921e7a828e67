import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { Resolver } from '../../adapters/network/resolver.ts';
import { sqliteJournal } from '../../adapters/sqlite/journal.ts';
import type { Archives } from '../../core/backup/archive.ts';
import type { Response } from '../../core/chat/request.ts';
import { messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import { unreadableSecrets } from '../../core/model/sealed.ts';
import { EMPTY_STATE, type State } from '../../core/model/state.ts';
import type { Redactor } from '../../core/secrets.ts';
import { damageAdvice } from '../../core/system/messages.ts';
import { count, shortList } from '../../core/text/format.ts';
import { Vault } from '../../core/vault.ts';
import type { Config } from '../config/schema.ts';
import type { DataPaths } from '../data-paths.ts';
import { findMasterKey } from '../master-key.ts';
import { openDatabase, RestoreNeeded } from '../open-database.ts';
import { findCaddyBinary } from '../wiring/caddy-binary.ts';
import { wireDiscovery } from '../wiring/import.ts';
import { askWithin } from './running-bot.ts';

/** Finding Caddy may mean fetching it, which must not look like a hang. */
const progress: Pick<Log, 'info'> = { info: (_, message) => void process.stderr.write(`${message}\n`) };

/** Nothing if the bot is not running. */
export function askRunningBot(paths: DataPaths, command: string): Promise<Response | undefined> {
  return askWithin(paths.socket('exec'), command);
}

export async function storedState(paths: DataPaths, archives: Archives): Promise<State> {
  // The first start makes the directory, in the nearest one that exists.
  let nearest = paths.root;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is a file. Set GATEHOUSE_DATA_DIR to a directory.`);
  const closed = [nearest, paths.database].find((path) => existsSync(path) && !mayUse(path, constants.W_OK));
  if (closed) throw new Error(`${closed} is not writable. Give it to this user with chown, or set GATEHOUSE_DATA_DIR.`);
  if (!existsSync(paths.database)) return EMPTY_STATE;
  const db = await openDatabase(paths.database, archives).catch(async (error: unknown) => {
    const canBeSaved = error instanceof RestoreNeeded && (await askRunningBot(paths, '/whoami').catch(() => undefined));
    throw canBeSaved ? new Error(`${paths.database} is damaged. ${damageAdvice(error.reason)}`) : error;
  });
  try {
    return db.version === 0 ? EMPTY_STATE : sqliteJournal(db).state();
  } finally {
    db.close();
  }
}

export function checkKey(config: Config, paths: DataPaths, state: State): string {
  const key = findMasterKey(config.GATEHOUSE_MASTER_KEY, paths.masterKey);
  const vault = key && new Vault(key);
  const unreadable = unreadableSecrets(state, vault).map(({ kind, key }) => `${kind} ${key}`);
  if (unreadable.length > 0) {
    throw new Error(
      `It does not open the secrets of ${shortList(unreadable)}. Put the old key in GATEHOUSE_MASTER_KEY or ${paths.masterKey}, or give those secrets again.`,
    );
  }
  return vault
    ? `Its fingerprint is ${vault.fingerprint}. Keep a copy of the key elsewhere.`
    : 'One will be made at the first start.';
}

export async function checkCaddy(config: Config, redactor: Redactor): Promise<string> {
  const { CADDY_ADMIN_URL: address } = config;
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
  if (address) return 'Its admin API answers.';
  return `It is ${await findCaddyBinary(config, progress)}.`;
}

/** The nodes themselves are judged by the running bot, which alone has a connection to them. */
export function withoutLocalCaddy({ node }: State): string {
  if (node.size === 0)
    throw new Error('GATEHOUSE_LOCAL_NODE is off, and there is no other node. Add one with /node add.');
  return `None runs here. There ${node.size > 1 ? 'are' : 'is'} ${count(node.size, 'remote node')}.`;
}

export async function checkDocker(config: Config): Promise<string | undefined> {
  if (config.GATEHOUSE_DOCKER_HOSTS.length === 0) return undefined;
  const { found, problems } = await wireDiscovery({ config }, new Resolver()).discovery.list(undefined);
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
