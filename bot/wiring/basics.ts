import type { Database } from '../../adapters/sqlite/database.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import type { Clock } from '../../core/clock.ts';
import type { Log } from '../../core/log.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { BuildInfo } from '../../core/status.ts';
import type { Memory } from '../../core/storage.ts';
import type { Vault } from '../../core/vault.ts';
import type { Config } from '../config/schema.ts';
import type { Layout } from '../layout.ts';

/** What the process brings. */
export interface Surroundings {
  config: Config;
  build: BuildInfo;
  redactor: Redactor;
  clock: Clock;
  log: Log;
}

/** What every subsystem is built from. It goes no further than this folder. */
export interface Basics extends Surroundings {
  layout: Layout;
  db: Database;
  memory: Memory;
  vault: Vault;
  uploads: Uploads;
}
