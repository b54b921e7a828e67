import { isIP } from 'node:net';
import { join } from 'node:path';
import pLimit from 'p-limit';
import pMap from 'p-map';
import { codeOf, messageOf } from '../../core/errors.ts';
import { LOCAL_FILES_AT_ONCE, type NodeFiles } from '../../core/nodes/files.ts';
import type { BanFiles } from '../../core/nodes/node.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';

/** The directory in which Caddy looks for an empty file named by the client's address. */
export class BanDirectory implements BanFiles {
  readonly #oneAtATime = pLimit(1);
  #present: ReadonlySet<string> | undefined;
  #wanted: ReadonlySet<string> | undefined;

  constructor(
    private readonly files: NodeFiles,
    readonly directory: string,
    readonly accessLog: string,
    private readonly concurrency = LOCAL_FILES_AT_ONCE,
  ) {}

  /** Touches only the files that differ, also after a restart. */
  set(wanted: ReadonlySet<string>): Promise<void> {
    this.#wanted = wanted;
    return this.#oneAtATime(() => this.#write(wanted));
  }

  /** Looks at what is really there, and puts the last list back. If that fails, the next list is written in full. */
  restore(): Promise<void> {
    return this.#oneAtATime(async () => {
      this.#present = undefined;
      if (this.#wanted) await this.#write(this.#wanted).catch(() => undefined);
    });
  }

  async #write(wanted: ReadonlySet<string>): Promise<void> {
    const { files, directory, concurrency } = this;
    const known = this.#present;
    if (known === wanted) return;
    // After a failure half way, only the directory knows what is in it.
    this.#present = undefined;
    try {
      const present = known ?? (await this.#read());
      await pMap(notIn(present, wanted), (name) => files.remove(join(directory, name)), { concurrency });
      await pMap(notIn(wanted, present), (name) => files.write(join(directory, name), ''), { concurrency });
    } catch (error) {
      if (error instanceof NodeUnreachable) throw error;
      throw new Error(`Bans cannot be written to ${directory} (${codeOf(error) ?? messageOf(error)}).`);
    }
    this.#present = wanted;
  }

  async #read(): Promise<Set<string>> {
    await this.files.makeDirectory(this.directory, 0o755);
    return new Set((await this.files.list(this.directory)).map(({ name }) => name).filter((name) => isIP(name)));
  }
}

function notIn(all: ReadonlySet<string>, others: ReadonlySet<string>): string[] {
  return [...all].filter((name) => !others.has(name));
}
