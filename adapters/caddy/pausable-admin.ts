import { CaddyAdmin } from './admin.ts';

/** An admin API whose callers can be made to wait, so that none sees or changes a Caddy that is being replaced. */
export class PausableAdmin extends CaddyAdmin {
  readonly #calls = new Set<Promise<unknown>>();
  #paused: Promise<unknown> | undefined;
  #loads = 0;

  get loading(): boolean {
    return this.#loads > 0;
  }

  /** Runs the work once the calls under way have ended. Later calls wait for it. */
  pausedFor<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = Promise.allSettled(this.#calls).then(work);
    this.#paused = Promise.allSettled([done]).then(() => {
      this.#paused = undefined;
    });
    return this.#paused.then(() => done);
  }

  override get(path: string, timeout?: number): Promise<string> {
    return this.#unlessPaused(() => super.get(path, timeout));
  }

  override load(config: string): Promise<void> {
    this.#loads++;
    return this.#unlessPaused(() => super.load(config)).finally(() => this.#loads--);
  }

  override adapt(caddyfile: string): Promise<string> {
    return this.#unlessPaused(() => super.adapt(caddyfile));
  }

  async #unlessPaused<Result>(send: () => Promise<Result>): Promise<Result> {
    while (this.#paused) await this.#paused;
    const call = send();
    this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }
}
