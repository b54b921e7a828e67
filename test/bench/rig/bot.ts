import { mkdirSync } from 'node:fs';
import { expect, vi } from 'vitest';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { diff } from '../../../core/model/edits.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { prepareGatehouse } from '../../support/gatehouse.ts';

export const domainOf = (address) => `app-${address.replace(/\D/g, '-')}.test`;

/** The built program with a host for each address, plain HTTP by default, once it has found them all healthy. */
export async function startBot(addresses, { onStarted = undefined, ...options } = {}, settings = { tls: 'off' }) {
  const bot = await prepareGatehouse({ channels: ['telegram'], ...options });
  storeHosts(bot.layout, addresses, settings);
  await bot.start();
  await onStarted?.(bot);
  const allHealthy = async () => expect((await bot.run('/status')).data.targets.healthy).toBe(addresses.length);
  await vi.waitFor(allHealthy, { timeout: 60_000, interval: 500 });
  return Object.assign(bot, { agent: 'Gatehouse', messages: bot.admin('telegram').messages });
}

/** Stores what `/host add` would, without a reload of Caddy for each host. */
function storeHosts(layout, addresses, settings) {
  const edits = addresses.flatMap((address) =>
    diff(EMPTY_STATE, addHost(domainOf(address), { address }, settings)(EMPTY_STATE)),
  );
  mkdirSync(layout.root, { recursive: true });
  const db = new Database(layout.database).migrate();
  sqliteJournal(db).commit({ by: 'bench', command: 'host add', role: 'admin', at: Date.now(), edits }, []);
  db.close();
}
