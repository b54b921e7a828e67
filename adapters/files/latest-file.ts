import { renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Log } from '../../core/log.ts';

/** A private file that follows some value. It is written only when that changes, and never holds an outdated one. */
export class LatestFile {
  #written: string | undefined;
  #warned = false;

  constructor(
    private readonly path: string,
    private readonly log: Log,
  ) {}

  holds(version: string): boolean {
    return version === this.#written;
  }

  /** A write that fails is tried again at the next call. */
  update(version: string, content: () => string): void {
    if (this.holds(version)) return;
    const draft = `${this.path}.new`;
    try {
      writeFileSync(draft, content(), { mode: 0o600 });
      renameSync(draft, this.path);
      [this.#written, this.#warned] = [version, false];
    } catch (err) {
      if (!this.#warned) this.log.warn({ err }, `Could not write ${this.path}`);
      [this.#written, this.#warned] = [undefined, true];
      removeIfPossible(draft);
      removeIfPossible(this.path);
    }
  }
}

function removeIfPossible(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // The disk is read-only, which the failed write has reported.
  }
}
