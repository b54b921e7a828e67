import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { recordedProcess } from '../../adapters/process/pid-file.ts';
import { attach } from '../../adapters/process/running-process.ts';
import { lockDirectory } from '../../adapters/sqlite/lock.ts';
import { MINUTE, SECOND, settlesWithin, systemClock } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import type { RunningProcess } from '../../core/supervision.ts';
import { readableConfig } from '../config/load.ts';
import { dataPaths } from '../data-paths.ts';
import { createLog, redactorFor } from '../log.ts';
import { managedCaddy } from '../wiring/managed-caddy.ts';

const BOT_TIMEOUT = 2 * MINUTE;
const CROWDSEC_GRACE = 5 * SECOND;

/** `gatehouse stop`: stops the bot and the servers that it runs, also when a setting is wrong or the bot has gone. */
export async function stop(): Promise<number> {
  const { config } = readableConfig();
  const paths = dataPaths(config.GATEHOUSE_DATA_DIR);
  if (!existsSync(paths.root))
    throw new Refusal('not-found', `There is no ${paths.root}. Run this in the directory where Gatehouse runs.`);
  const say = (line: string): boolean => process.stdout.write(`${line}\n`);

  const bot = recorded('gatehouse', paths.run);
  bot?.signal('SIGTERM');
  if (bot && !(await settlesWithin(systemClock, BOT_TIMEOUT, bot.ended)))
    throw new Refusal('unavailable', `Gatehouse (pid ${bot.pid}) has not stopped, so Caddy is left as it is.`);

  // A bot that still runs would start Caddy again.
  const unlock = lockDirectory(paths.root);
  say(bot ? 'Stopped Gatehouse.' : 'Gatehouse was not running.');
  try {
    const redactor = redactorFor(config);
    const context = { paths, redactor, clock: systemClock, log: createLog('warn', redactor, say) };
    const stopped = await managedCaddy(context, 'caddy').stop();
    say(stopped ? 'Stopped Caddy.' : 'No managed Caddy is running.');
    await recorded('crowdsec', join(paths.run, 'crowdsec'))?.end(CROWDSEC_GRACE);
    return 0;
  } finally {
    unlock();
  }
}

function recorded(name: string, directory: string): RunningProcess | undefined {
  const record = recordedProcess({ name, directory });
  return record && attach(record.pid, record.identity, systemClock);
}
