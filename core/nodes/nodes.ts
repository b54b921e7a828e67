import { isDeepStrictEqual } from 'node:util';
import type { Cancel } from '../clock.ts';
import { inKeyOrder } from '../collections.ts';
import type { Host } from '../model/host-schema.ts';
import type { RemoteNode } from '../model/node.ts';
import { isOn, stateOn } from '../model/placement.ts';
import { EMPTY_STATE, type State } from '../model/state.ts';
import { DEFAULT_PORTS, type Ports } from './listeners.ts';
import type { NodeLog } from './log.ts';
import type { CaddyNode } from './node.ts';

interface Follower {
  start(node: CaddyNode): Cancel;
  running: Map<CaddyNode, Cancel>;
}

/** The nodes that there are now. There may be none. A node whose settings change is replaced by a new one. */
export class Nodes {
  #entities = EMPTY_STATE.node;
  #all: readonly CaddyNode[];
  readonly #followers = new Set<Follower>();

  constructor(
    private readonly local: CaddyNode | undefined,
    private readonly connect: (entity: RemoteNode) => CaddyNode,
  ) {
    this.#all = local ? [local] : [];
  }

  /** The local node first, then the others by name. */
  all(): readonly CaddyNode[] {
    return this.#all;
  }

  /** The one Caddy beside the bot, and no other. Users then never hear of nodes. */
  get onlyLocal(): boolean {
    return this.local !== undefined && this.#all.length === 1;
  }

  get(name: string): CaddyNode | undefined {
    return this.#all.find((node) => node.name === name);
  }

  /** The nodes that serve a host. */
  of(host: Pick<Host, 'nodes'>): CaddyNode[] {
    return this.#all.filter(({ name }) => isOn(host, name));
  }

  /** The nodes that send a group its traffic. */
  having(state: State, group: string): CaddyNode[] {
    return this.#all.filter(({ name }) => stateOn(state, name).group.has(group));
  }

  /** The ports that a visitor of this host is told: those of its first node. */
  portsOf(host: Pick<Host, 'nodes'>): Ports {
    return this.of(host)[0]?.listeners ?? DEFAULT_PORTS;
  }

  /** Runs `start` for every present and future node, and cancels what it started when that node goes. */
  each(start: (node: CaddyNode) => Cancel): Cancel {
    const follower = { start, running: new Map(this.#all.map((node) => [node, start(node)])) };
    this.#followers.add(follower);
    return () => {
      if (this.#followers.delete(follower)) for (const cancel of follower.running.values()) cancel();
    };
  }

  /** Runs `listen` for the log of every present and future node that shares one. A log ends with its node. */
  eachLog(listen: (log: NodeLog, node: CaddyNode) => void): void {
    this.each((node) => {
      if (node.log) listen(node.log, node);
      return () => undefined;
    });
  }

  /** Asks something of a node that has not joined yet. */
  async withCandidate<Result>(entity: RemoteNode, ask: (node: CaddyNode) => Promise<Result>): Promise<Result> {
    const node = this.connect(entity);
    try {
      return await ask(node);
    } finally {
      node.close?.();
    }
  }

  /** Brings the list in line with the state. */
  follow({ node: entities }: State): void {
    if (entities === this.#entities) return;
    const before = this.#all;
    const remote = inKeyOrder(entities).map(
      (entity) =>
        (isDeepStrictEqual(entity, this.#entities.get(entity.name)) && this.get(entity.name)) || this.connect(entity),
    );
    this.#entities = entities;
    this.#all = this.local ? [this.local, ...remote] : remote;
    for (const gone of before.filter((node) => !this.#all.includes(node))) {
      for (const { running } of this.#followers) {
        running.get(gone)?.();
        running.delete(gone);
      }
      if (!entities.has(gone.name)) gone.forget();
      gone.close?.();
    }
    for (const added of remote.filter((node) => !before.includes(node)))
      for (const { start, running } of this.#followers) running.set(added, start(added));
  }
}
