import { mkdir, opendir, rm, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import pMap from 'p-map';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { BanFiles } from '../../core/nodes/node.ts';

/** Node has four threads for files and name lookups, and health checks need their share. */
const CONCURRENCY = 2;

/** The directory in which Caddy looks for an empty file named by the client's address. */
export class BanDirectory implements BanFiles {
  #present: ReadonlySet<string> | undefined;

  constructor(
    readonly directory: string,
    readonly accessLog: string,
  ) {}

  /** Touches only the files that differ, also after a restart. */
  async set(wanted: ReadonlySet<string>): Promise<void> {
    const known = this.#present;
    // After a failure half way, only the directory knows what is in it.
    this.#present = undefined;
    try {
      const present = known ?? (await this.#read());
      await pMap(notIn(present, wanted), (name) => rm(join(this.directory, name), { force: true }), {
        concurrency: CONCURRENCY,
      });
      await pMap(notIn(wanted, present), (name) => writeFile(join(this.directory, name), ''), {
        concurrency: CONCURRENCY,
      });
    } catch (error) {
      throw new Error(`Bans cannot be written to ${this.directory} (${codeOf(error) ?? messageOf(error)}).`);
    }
    this.#present = wanted;
  }

  async #read(): Promise<Set<string>> {
    await mkdir(this.directory, { recursive: true });
    const names = new Set<string>();
    for await (const { name } of await opendir(this.directory, { bufferSize: 1024 })) if (isIP(name)) names.add(name);
    return names;
  }
}

function notIn(all: ReadonlySet<string>, others: ReadonlySet<string>): string[] {
  return [...all].filter((name) => !others.has(name));
}
