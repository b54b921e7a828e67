import { type Clock, SECOND, settlesWithin } from '../clock.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Cause } from '../nodes/probe.ts';
import type { CheckResult } from './verdict.ts';

/** Together less than a silence takes to confirm, so no stall of the link can pass for a target's. */
const PING = { after: SECOND / 2, limit: 1.5 * SECOND };

export const NODE_AWAY: Cause = { kind: 'node' };
const NO_VERDICT: CheckResult = { cause: NODE_AWAY, latency: 0 };

/**
 * Whether a node answers. When its link goes silent, so does every probe that takes it, long before SSH gives up. That
 * says nothing about the targets.
 */
export interface Reachability {
  /** The node did not answer in time when it was last asked, or has not been asked yet. */
  readonly lost: boolean;
  /** Renews the node's pool, without waiting long for a node that hangs. */
  refresh(): Promise<void>;
  /** The check's result, with the cause `NODE_AWAY` for any failure that the link may have caused. */
  guard(check: Promise<CheckResult | undefined>): Promise<CheckResult | undefined>;
}

/** The local node's probes take no link. `onChange` is called when another node is lost, and when it is back. */
export function reachabilityOf(
  { name, pool }: Pick<CaddyNode, 'name' | 'pool'>,
  clock: Clock,
  onChange = () => {},
): Reachability {
  if (name !== LOCAL_NODE) return new RemoteReachability(pool, clock, onChange);
  return { lost: false, refresh: () => pool.refresh(), guard: (check) => check };
}

/** Asks a remote node, without waiting long for one that hangs. */
export async function isReachable(node: Pick<CaddyNode, 'name' | 'pool'>, clock: Clock): Promise<boolean> {
  const reachability = reachabilityOf(node, clock);
  if (reachability.lost) await reachability.refresh();
  return !reachability.lost;
}

export function isNodeAway(result: CheckResult | undefined): boolean {
  return result?.cause?.kind === NODE_AWAY.kind;
}

class RemoteReachability implements Reachability {
  lost = true;
  #ping: Promise<void> | undefined;

  constructor(
    private readonly pool: CaddyNode['pool'],
    private readonly clock: Clock,
    private readonly onChange: () => void,
  ) {}

  /** Hundreds of checks can fail together, and share one call. */
  refresh(): Promise<void> {
    this.#ping ??= this.#answers().then((answered) => {
      const changed = this.lost === answered;
      [this.lost, this.#ping] = [!answered, undefined];
      if (changed) this.onChange();
    });
    return this.#ping;
  }

  async guard(check: Promise<CheckResult | undefined>): Promise<CheckResult | undefined> {
    while (!(await settlesWithin(this.clock, PING.after, check))) {
      await this.refresh();
      if (this.lost) return NO_VERDICT;
    }
    const result = await check;
    if (result?.status !== undefined) return result;
    await this.refresh();
    return this.lost ? NO_VERDICT : result;
  }

  async #answers(): Promise<boolean> {
    const asked = this.clock.now();
    const inTime = await settlesWithin(this.clock, PING.limit, this.pool.refresh());
    return inTime && this.pool.staleFor === undefined && (this.pool.fetchedAt ?? Number.NaN) >= asked;
  }
}
