import { isDeepStrictEqual } from 'node:util';
import pLimit from 'p-limit';
import type { Alerts } from '../alerts/alerts.ts';
import { messageOf } from '../errors.ts';
import type { State } from '../model/state.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { type CaddyStorage, isOurs } from '../nodes/storage.ts';
import type { PartStatus } from '../status.ts';
import type { KeyValueStore } from '../storage.ts';
import type { KeptFiles, UnpackedArchive } from './archive.ts';
import { restoredOnNodeMessage, restoreWaitsPart } from './messages.ts';

/** What is left to do on other machines, which may be away for days. A stored format. */
export interface NodeWork {
  /** The archive that was restored last. */
  name: string;
  /** The files that each node has yet to get, by their path among the kept files. */
  install: Record<string, string>;
  /** The nodes on which an install has begun, and how it is to end. */
  end: Record<string, 'keep' | 'rollBack'>;
}

/** A restore between its safety backup and its end. */
export interface NodeRestore {
  /** How many files it has put in place so far. */
  files: number;
  /** Belongs in the transaction that stores the restored state. */
  commit(): void;
}

const NODE_WORK = 'restore on nodes';

/** Brings an archive's certificates to the remote nodes: at once where it can, and otherwise when a node returns. */
export class NodeRestores {
  /** Nodes may share a storage, so only one is worked on at a time. */
  readonly #oneAtATime = pLimit(1);
  /** The nodes that have the files of a restore whose outcome is still open. Absent between restores. */
  #undecided: Set<string> | undefined;
  /** A crash may have left keys among the kept files that nothing refers to. */
  #isSwept = false;
  readonly #problems = new Map<string, string>();

  constructor(
    private readonly nodes: Pick<Nodes, 'all' | 'get'>,
    private readonly kept: KeptFiles,
    private readonly alerts: Alerts,
    private readonly kv: KeyValueStore,
  ) {}

  /** The nodes that have yet to get their files. */
  waiting(): string[] {
    return Object.keys(this.#work().install).filter((name) => this.nodes.get(name));
  }

  parts(): PartStatus[] {
    return this.waiting().map((node) => restoreWaitsPart(this.#work().name, node, this.#problems.get(node)));
  }

  /** Installs on each node that is there, and that the archive leaves the same machine. `end` must follow. */
  async begin(name: string, archive: UnpackedArchive | undefined, today: State): Promise<NodeRestore> {
    const done = new Set<string>();
    this.#undecided = done;
    const install = archive ? await this.#oneAtATime(() => this.kept.add(archive)) : {};
    let files = 0;
    for (const [name, path] of Object.entries(install)) {
      const node = this.nodes.get(name);
      if (!node || !isOurs(node) || !isDeepStrictEqual(today.node.get(name), archive?.state.node.get(name))) continue;
      await this.#on(node, async (storage) => {
        files += await this.#install(name, storage, path);
        done.add(name);
      });
    }
    const commit = (): void =>
      this.#update((work) => {
        Object.assign(work, { name, install: { ...install } });
        for (const node of done) markInstalled(work, node);
      });
    return { files, commit };
  }

  /** Keeps what `begin` installed if the restore was committed, and otherwise takes it back. */
  async end(): Promise<void> {
    this.#undecided?.clear();
    await this.finish();
    this.#undecided = undefined;
    await this.#sweep();
  }

  /** Does what is left on the nodes that are there, and forgets those that were removed. */
  async finish(): Promise<void> {
    if (this.#isSwept && this.kv.get(NODE_WORK) === undefined) return;
    for (const node of this.nodes.all().filter(isOurs)) await this.finishOn(node);
    this.#update(({ install, end }) => {
      for (const tasks of [install, end])
        for (const name of Object.keys(tasks)) if (!this.nodes.get(name)) delete tasks[name];
    });
    await this.#sweep();
    this.#isSwept = true;
  }

  /** Comes before each load, or Caddy would order new certificates. It never fails, since the load matters more. */
  async finishOn(node: CaddyNode): Promise<void> {
    const { name } = node;
    const hasWork = ({ install, end } = this.#work()): boolean =>
      !this.#undecided?.has(name) && (Object.hasOwn(install, name) || Object.hasOwn(end, name));
    if (!hasWork()) return;
    await this.#on(node, async (storage) => {
      if (!hasWork()) return;
      const path = new Map(Object.entries(this.#work().install)).get(name);
      if (path) {
        const files = await this.#install(name, storage, path);
        // Another restore may have been committed meanwhile.
        if (this.#work().install[name] !== path) return;
        this.#update((work) => markInstalled(work, name));
        this.alerts.post({ kind: 'backup', reply: restoredOnNodeMessage(this.#work().name, name, files) });
      }
      await this.#endInstall(name, storage);
    });
  }

  #on({ name, storage }: CaddyNode, work: (storage: CaddyStorage) => Promise<void>): Promise<void> {
    return this.#oneAtATime(async () => {
      try {
        if (!storage) throw new Error('its storage cannot be reached from here');
        await work(storage);
        this.#problems.delete(name);
      } catch (error) {
        this.#problems.set(name, messageOf(error));
      }
    });
  }

  async #install(node: string, storage: CaddyStorage, path: string): Promise<number> {
    await this.#endInstall(node, storage);
    this.#update(({ end }) => Object.assign(end, { [node]: 'rollBack' }));
    try {
      return await storage.install(this.kept.pathOf(path));
    } catch (error) {
      // A load may follow, and must not meet a key without its certificate.
      await this.#endInstall(node, storage).catch(() => undefined);
      throw error;
    }
  }

  async #endInstall(node: string, storage: CaddyStorage): Promise<void> {
    const { end } = this.#work();
    if (!Object.hasOwn(end, node)) return;
    await (end[node] === 'keep' ? storage.keep() : storage.rollBack());
    this.#update(({ end }) => delete end[node]);
  }

  #sweep(): Promise<void> {
    return this.#oneAtATime(() =>
      this.#undecided ? undefined : this.kept.removeAllBut(Object.values(this.#work().install)),
    );
  }

  #work(): NodeWork {
    const stored = this.kv.get(NODE_WORK);
    return stored ? (JSON.parse(stored) as NodeWork) : { name: '', install: {}, end: {} };
  }

  #update(change: (work: NodeWork) => unknown): void {
    const work = this.#work();
    change(work);
    saveNodeWork(this.kv, work);
  }
}

export function saveNodeWork(kv: KeyValueStore, work: NodeWork): void {
  const isDone = Object.keys({ ...work.install, ...work.end }).length === 0;
  const stored = isDone ? undefined : JSON.stringify(work);
  if (stored === kv.get(NODE_WORK)) return;
  if (stored) kv.set(NODE_WORK, stored);
  else kv.delete(NODE_WORK);
}

function markInstalled({ install, end }: NodeWork, node: string): void {
  delete install[node];
  end[node] = 'keep';
}
