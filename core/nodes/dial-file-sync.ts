import { type Clock, MINUTE } from '../clock.ts';
import { CaddyRefused } from './caddy-api.ts';
import { CHECKS_FILE, type DialDirectory, type DialFiles } from './dial-files.ts';

/** A request that began under the last config may not have read its file yet, as during a slow login. */
const STALE_FILE_LIFETIME = MINUTE;

/** Keeps one node's dial files as they are wanted. Its caller lets only one call run at a time. */
export class DialFileSync {
  /** The files as this process last left them, and what it has tried to write since. Anything else is drift. */
  #left: DialFiles = new Map();
  #attempted: DialFiles = new Map();
  /** Since when each file has been of no use. Absent while the directory has to be listed. */
  #staleSince: Map<string, number> | undefined;

  constructor(
    private readonly directory: DialDirectory,
    private readonly clock: Clock,
  ) {}

  /**
   * Writes the files that differ, around the `load` of the config that goes with them, if one is needed. Those that the
   * running config reads are written last, so that a refused load has moved no traffic. Resolves to whether there was drift.
   */
  async apply(wanted: DialFiles, runningJson: string, load?: () => Promise<void>): Promise<boolean> {
    const found = await this.directory.read([...wanted.keys()]);
    const differing = [...wanted].filter(([name, content]) => found.get(name) !== content);
    const drifted = differing.some(([name]) => this.#hasDrifted(name, found.get(name)));
    const early = new Map(load && differing.filter(([name]) => !runningJson.includes(`/${name}}`)));
    const earlier = this.#staleSince;
    this.#staleSince = undefined;
    this.#attempted = new Map([...this.#attempted, ...differing]);

    await this.directory.write(early);
    await load?.().catch(async (error: unknown) => {
      // After any other failure Caddy may have taken the config, so the next reconcile decides.
      if (error instanceof CaddyRefused)
        await this.directory.remove([...early.keys()].filter((name) => !found.has(name)));
      throw error;
    });
    await this.directory.write(new Map(differing.filter(([name]) => !early.has(name))));

    const dropped = [...this.#left.keys()].filter((name) => !wanted.has(name));
    [this.#left, this.#attempted] = [wanted, new Map()];
    const others = earlier ? [...earlier.keys(), ...dropped] : await this.directory.list();
    await this.#removeStale(
      others.filter((name) => !wanted.has(name)),
      earlier,
    );
    return drifted;
  }

  #hasDrifted(name: string, content: string | undefined): boolean {
    if (name === CHECKS_FILE || !this.#left.has(name)) return false;
    return content === undefined || (content !== this.#left.get(name) && content !== this.#attempted.get(name));
  }

  async #removeStale(names: readonly string[], earlier: ReadonlyMap<string, number> | undefined): Promise<void> {
    const now = this.clock.now();
    const since = (name: string): number => earlier?.get(name) ?? now;
    const isExpired = (name: string): boolean => now - since(name) >= STALE_FILE_LIFETIME;
    await this.directory.remove(names.filter(isExpired));
    this.#staleSince = new Map(names.flatMap((name) => (isExpired(name) ? [] : [[name, since(name)] as const])));
  }
}
