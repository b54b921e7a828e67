import { readFileSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { z } from 'zod';

const RECORD = 'current.json';

/** `caddyBin` is what `CADDY_BIN` was at the time. */
const record = z.object({ folder: z.string(), caddyBin: z.string().optional() });

/** The binary that the last upgrade put in place. Each has a folder of its own, as the one before is still running. */
export class UpgradedBinary {
  constructor(
    private readonly directory: string,
    private readonly caddyBin: string | undefined,
  ) {}

  /** Nothing if there was no upgrade, or if `CADDY_BIN` has since been pointed at another Caddy. */
  path(): string | undefined {
    try {
      const { folder, caddyBin } = record.parse(JSON.parse(readFileSync(join(this.directory, RECORD), 'utf8')));
      return this.caddyBin && this.caddyBin !== caddyBin ? undefined : join(this.directory, folder, 'caddy');
    } catch {
      return undefined;
    }
  }

  /**
   * Keeps the file that `fetch` leaves in `scratch`, but only if `start` succeeds with it.
   * After a failure or a crash, the earlier binary is still the one that counts.
   */
  async replace(fetch: (scratch: string) => Promise<string>, start: (binary: string) => Promise<void>): Promise<void> {
    await mkdir(this.directory, { recursive: true, mode: 0o700 });
    const folder = await mkdtemp(join(this.directory, 'caddy-'));
    const [scratch, binary, draft] = [join(folder, 'scratch'), join(folder, 'caddy'), join(folder, RECORD)];
    try {
      await mkdir(scratch);
      await rename(await fetch(scratch), binary);
      await rm(scratch, { recursive: true });
      // Written now, so that a full disk stops the upgrade before the new Caddy serves.
      await writeFile(draft, JSON.stringify({ folder: basename(folder), caddyBin: this.caddyBin }), { flush: true });
      await start(binary);
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
    await rename(draft, join(this.directory, RECORD));
    for (const name of await readdir(this.directory)) {
      if (name !== RECORD && name !== basename(folder)) await rm(join(this.directory, name), { recursive: true });
    }
  }
}
