import type { Clock } from '../clock.ts';
import { revert } from '../model/edits.ts';
import { stateOn } from '../model/placement.ts';
import type { KeyValueStore } from '../storage.ts';
import type { CaddyApi, RenderInput, RunningConfig } from './caddy-api.ts';
import { type CarriedOver, readCarriedOver, storeCarriedOver } from './carried-over.ts';
import { DialFileSync } from './dial-file-sync.ts';
import { type DialDirectory, DialFilesUnusable, dialFilesFor, type FileDialing } from './dial-files.ts';
import { replacedTargets, withNewFiles } from './file-dialing.ts';
import { keyOn, type NodeJournal } from './journal.ts';
import type { NodeNotifier } from './notifier.ts';

/** A key in the database, so its wording stays. It holds the `configHash` of the last load, or two during one. */
const LAST_LOAD = 'receipt of the last load';
const CARRIED_OVER = 'carried over from the last load';

/** Caddy ran a config that was not expected. */
export interface Unexpected {
  copy: string | undefined;
}

/** Gives one Caddy the config and the dial files for an input, and remembers what it was given. */
export class Loader {
  /** What this process last saw Caddy run. Anything else there is drift. */
  served: RenderInput | undefined;
  /** Counted from the bot's start. */
  loads = 0;
  loadTime: number | undefined;
  /** Why the last attempt to use dial files was given up. */
  dialFilesProblem: string | undefined;
  /** Runs when Caddy has answered and is about to be given a config. */
  beforeLoad: (() => Promise<void>) | undefined;
  readonly carriedOver: CarriedOver;
  readonly #files: DialFileSync | undefined;

  constructor(
    private readonly name: string,
    private readonly connection: { api: Pick<CaddyApi, 'inspect'>; dialDirectory: DialDirectory | undefined },
    private readonly journal: NodeJournal,
    private readonly notifier: NodeNotifier,
    private readonly kv: KeyValueStore,
    private readonly clock: Clock,
  ) {
    const { dialDirectory } = connection;
    this.carriedOver = readCarriedOver(kv, keyOn(name, CARRIED_OVER), dialDirectory?.path);
    this.#files = dialDirectory && new DialFileSync(dialDirectory, clock);
  }

  get dialing(): FileDialing | undefined {
    return (this.served ?? this.carriedOver).dialing;
  }

  /** Loads the input unless Caddy runs it already. Where dial files cannot be used, it loads the addresses themselves. */
  async load(running: RunningConfig, input: RenderInput): Promise<Unexpected | undefined> {
    try {
      return await this.#loadWithFiles(running, await this.#inOneStep(running, input));
    } catch (error) {
      if (!(error instanceof DialFilesUnusable)) throw error;
      this.dialFilesProblem = error.message;
      const before = this.dialing;
      const dialing = before?.groups.size ? { ...before, groups: new Map() } : before;
      const unexpected = await this.#loadWithFiles(await this.connection.api.inspect(), { ...input, dialing });
      if (dialing !== before) this.notifier.gaveUpDialFiles(error.message);
      return unexpected;
    }
  }

  /** A change that needs a load rewrites no file in use, or a kill between the two would leave half of it in force. */
  async #inOneStep(running: RunningConfig, input: RenderInput): Promise<RenderInput> {
    const own = this.ownPart(input);
    const replaced = replacedTargets(this.served, own.state);
    if (!input.dialing || replaced.length === 0 || (await running.hashOf(own)) === running.configHash) return input;
    return { ...input, dialing: withNewFiles(input.dialing, replaced) };
  }

  async #loadWithFiles(running: RunningConfig, input: RenderInput): Promise<Unexpected | undefined> {
    const own = this.ownPart(input);
    const files = dialFilesFor(own);
    if (files.size > 0) await this.connection.dialDirectory?.verify();
    const hash = await running.hashOf(own);
    let unexpected: Unexpected | undefined;
    const replace = async (): Promise<void> => {
      unexpected = await this.#replace(running, input, hash);
    };
    const load = running.configHash === hash ? undefined : replace;
    // A node that has never had a swap does not even look at the directory.
    if (!this.#files || !own.dialing) await load?.();
    else if (await this.#files.apply(files, running.json, load)) this.notifier.repairedDialFiles();
    storeCarriedOver(this.kv, keyOn(this.name, CARRIED_OVER), input);
    this.served = own;
    return unexpected;
  }

  async #replace(running: RunningConfig, input: RenderInput, hash: string): Promise<Unexpected | undefined> {
    const lastLoad = keyOn(this.name, LAST_LOAD);
    // After an upgrade or with other settings, the same state renders differently, and that is no drift.
    const expected =
      this.kv.get(lastLoad)?.split(' ').includes(running.configHash) ||
      running.configHash === (await running.hashOf(this.served ?? this.#withoutWaitingChanges(input)));
    const unexpected = expected ? undefined : { copy: await copyOf(running) };
    await this.beforeLoad?.();
    // The bot may not live to see whether Caddy took it, and only a change's load has a journal entry.
    this.kv.set(lastLoad, expected ? `${running.configHash} ${hash}` : hash);
    const startedAt = this.clock.now();
    await running.replaceWith(this.ownPart(input));
    this.loadTime = this.clock.now() - startedAt;
    this.kv.set(lastLoad, hash);
    this.loads++;
    return unexpected;
  }

  #withoutWaitingChanges(input: RenderInput): RenderInput {
    const edits = this.journal.changes(this.journal.waiting()).flatMap((change) => change.edits);
    return this.ownPart({ ...input, state: revert(input.state, edits) });
  }

  ownPart(input: RenderInput): RenderInput {
    return { ...input, state: stateOn(input.state, this.name) };
  }
}

/** Drift is repaired even if a full disk takes no copy. Someone else's config is never replaced without one. */
async function copyOf(running: RunningConfig): Promise<string | undefined> {
  if (running.owner === 'nobody') return undefined;
  return running.owner === 'foreign' ? running.saveCopy() : running.saveCopy().catch(() => undefined);
}
