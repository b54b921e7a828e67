import { lockDirectory } from '../../adapters/sqlite/lock.ts';
import { systemClock } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { readableConfig } from '../config/load.ts';
import { dataPaths } from '../data-paths.ts';
import { createLog, redactorFor } from '../log.ts';
import { serveLastGood } from './caddy.ts';
import { tellAdmins } from './notice.ts';

/** Keeps the sites up and tells the admins, with whatever still works. It needs neither the database nor the key. */
export async function handleFailedStart(reason: string, print: (line: string) => void): Promise<void> {
  const { config, unreadable } = readableConfig();
  const paths = dataPaths(config.GATEHOUSE_DATA_DIR);
  const redactor = redactorFor(config);
  const log = createLog('warn', redactor, print);
  const context = { config, unreadable, paths, redactor, log, clock: systemClock };

  let unlock: (() => void) | undefined;
  try {
    unlock = lockDirectory(paths.root);
  } catch (error) {
    // Another Gatehouse has this directory, and looks after its sites.
    if (error instanceof Refusal) return;
  }
  try {
    const external = config.CADDY_ADMIN_URL || unreadable.includes('CADDY_ADMIN_URL');
    const sites = external || !config.GATEHOUSE_LOCAL_NODE ? undefined : await serveLastGood(context);
    if (sites) log.warn({}, sites.text);
    await tellAdmins(context, reason, sites);
  } finally {
    unlock?.();
  }
}
