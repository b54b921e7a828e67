import { isDeepStrictEqual } from 'node:util';
import type { Changes } from '../changes/changes.ts';
import { type Clock, SECOND, settlesWithin } from '../clock.ts';
import { messageOf } from '../errors.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import { isSingleAddress } from '../model/values/ranges.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { KeyValueStore } from '../storage.ts';
import { sentences } from '../text/format.ts';
import type { Ban } from './api.ts';

const RANGES = 'crowdsec ranges';
/** After this, a remote node gets its bans in the background. */
const REMOTE_WAIT = 2 * SECOND;
/** A node that can be reached has failed to take its bans once it has gone without them for this long. */
const OVERDUE_AFTER = 30 * SECOND;

export interface NodeBans {
  node: string;
  inForce: boolean;
  /** Why they are not, once that has lasted. A node that cannot be reached has an alert of its own, and no failure here. */
  failure: string | undefined;
}

/** Why bans can never reach this node, if so. */
export function banFilesProblem({ name, banFiles }: Pick<CaddyNode, 'name' | 'banFiles'>): string | undefined {
  if (banFiles) return undefined;
  const fix = name === LOCAL_NODE ? 'Set CADDY_LOG_DIR.' : `The node ${name} has none.`;
  return `Bans reach Caddy through a directory that both can see. ${fix}`;
}

/** Makes every Caddy turn away exactly those who are banned. A remote node that fails holds up no other. */
export class BanEnforcer {
  #enforced: readonly Ban[] | undefined;
  #addresses: ReadonlySet<string> | undefined;
  #ranges: string[];
  readonly #remotes = new Set<RemoteBans>();

  constructor(
    private readonly nodes: Pick<Nodes, 'all' | 'get' | 'each'>,
    private readonly changes: Pick<Changes, 'reconcile'>,
    private readonly kv: KeyValueStore,
    private readonly clock: Clock,
  ) {
    this.#ranges = this.#storedRanges();
    nodes.each((node) => {
      // Caddy's first config needs the ranges, and CrowdSec may not be up by then.
      node.setBannedRanges(this.#storedRanges());
      const remote = new RemoteBans(node, clock);
      if (node.name !== LOCAL_NODE) this.#remotes.add(remote);
      return () => void this.#remotes.delete(remote);
    });
  }

  /** Given the same list as last time, it only writes where that is missing. A change of ranges takes a reload. */
  async enforce(bans: readonly Ban[]): Promise<void> {
    if (bans === this.#enforced) return void this.#sendToRemotes();
    const [addresses, wide] = [new Set<string>(), new Set<string>()];
    for (const { range } of bans) (isSingleAddress(range) ? addresses : wide).add(range);
    const ranges = [...wide].sort();
    if (!isDeepStrictEqual(ranges, this.#ranges)) {
      this.kv.set(RANGES, JSON.stringify(ranges));
      for (const node of this.nodes.all()) node.setBannedRanges(ranges);
      await this.changes.reconcile();
      this.#ranges = ranges;
    }
    this.#addresses = addresses;
    const sent = this.#sendToRemotes();
    const local = this.nodes.get(LOCAL_NODE);
    if (local && !local.banFiles) throw new Error(banFilesProblem(local));
    await local?.banFiles?.set(addresses);
    await settlesWithin(this.clock, REMOTE_WAIT, sent);
    this.#enforced = bans;
  }

  /** Names the remote nodes that may not have the present bans. */
  problem(): string | undefined {
    return sentences(...[...this.#remotes].map((remote) => remote.problem(this.#addresses)));
  }

  onRemotes(): NodeBans[] {
    return [...this.#remotes].map((remote) => remote.report(this.#addresses));
  }

  #sendToRemotes(): Promise<unknown> {
    const addresses = this.#addresses;
    return Promise.all(addresses ? [...this.#remotes].map((remote) => remote.send(addresses)) : []);
  }

  #storedRanges(): string[] {
    return JSON.parse(this.kv.get(RANGES) ?? '[]') as string[];
  }
}

/** What one remote node has been sent. */
class RemoteBans {
  #arrived: ReadonlySet<string> | undefined;
  #sending = false;
  #failure: string | undefined;
  #behindSince: number | undefined;

  constructor(
    private readonly node: Pick<CaddyNode, 'name' | 'banFiles' | 'status'>,
    private readonly clock: Clock,
  ) {}

  /** Does nothing while an earlier list is on its way. One that has arrived is set again, as the node may have lost it. */
  async send(addresses: ReadonlySet<string>): Promise<void> {
    if (this.#sending || !this.node.banFiles) return;
    this.#sending = true;
    try {
      await this.node.banFiles.set(addresses);
      [this.#arrived, this.#failure, this.#behindSince] = [addresses, undefined, undefined];
    } catch (error) {
      [this.#arrived, this.#failure] = [undefined, messageOf(error)];
    } finally {
      this.#sending = false;
    }
  }

  report(wanted: ReadonlySet<string> | undefined): NodeBans {
    const [problem, now] = [this.problem(wanted), this.clock.now()];
    const isBehind = problem && wanted && this.node.status().condition === 'live';
    this.#behindSince = isBehind ? (this.#behindSince ?? now) : undefined;
    const isOverdue = now - (this.#behindSince ?? now) >= OVERDUE_AFTER;
    return {
      node: this.node.name,
      inForce: !problem && wanted !== undefined,
      failure: isOverdue ? problem : undefined,
    };
  }

  problem(wanted: ReadonlySet<string> | undefined): string | undefined {
    const { name, status } = this.node;
    const { condition, reason = condition } = status();
    const pending = this.#arrived === wanted ? undefined : (this.#failure ?? 'they are still on their way');
    const why = condition === 'live' ? pending : reason;
    return (
      banFilesProblem(this.node) ??
      (why && `The latest bans may not be in force on ${name}: ${why.replace(/\.$/, '')}.`)
    );
  }
}
