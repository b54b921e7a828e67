import type { Changes } from '../changes/changes.ts';
import type { Clock } from '../clock.ts';
import { Refusal } from '../errors.ts';
import { probeSpec } from '../health/check.ts';
import { isNodeAway, reachabilityOf } from '../health/reachability.ts';
import { FAILURES_TO_OPEN, PASSES_TO_CLOSE } from '../health/verdict.ts';
import { stateOn } from '../model/placement.ts';
import { find } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { type CauseKind, checkOnce, describeCause, type ProbeResult } from '../nodes/probe.ts';
import { problemsByNode } from '../nodes/problems.ts';
import { interrupted, type Poller } from './poller.ts';

/** How an app that is still starting fails. */
const STARTING: readonly CauseKind[] = ['refused', 'closed', 'status', 'body'];

interface NodeResult {
  node: CaddyNode;
  result: ProbeResult | undefined;
}

/** Runs a group's health check on an address, which need not be in the group, from each node that has the group. */
export class TargetChecks {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'reconcile'>,
    private readonly nodes: Nodes,
    private readonly poller: Poller,
    private readonly clock: Clock,
  ) {}

  /** Resolves to what is wrong with it, if it does not pass everywhere in time. Refuses if a node cannot be asked. */
  async untilHealthy(group: string, address: string, limit: number): Promise<string | undefined> {
    let passes = 0;
    for await (const { late } of this.poller.ticks(limit)) {
      const results = await this.#checkEverywhere(group, address, late ? [] : STARTING);
      const away = results.find(({ result }) => isNodeAway(result))?.node.name;
      if (away || results.length === 0) {
        const why = away ? `The node ${away} cannot be reached` : `No node serves ${group}`;
        throw new Refusal('unavailable', `${why}, so ${address} cannot be checked.`);
      }
      const problem = this.#describe(results);
      passes = problem ? 0 : passes + 1;
      if (passes >= PASSES_TO_CLOSE || (problem && late)) return problem;
    }
    return interrupted();
  }

  /** Resolves to what is wrong with it, if it fails within `limit` and while it `matters`. */
  async untilFailing(
    group: string,
    address: string,
    limit: number,
    matters: () => boolean,
  ): Promise<string | undefined> {
    let failures = new Map<CaddyNode, number>();
    for await (const { late } of this.poller.ticks(limit)) {
      if (!matters() || (late && failures.size === 0)) break;
      const results = await this.#onEachNode(group, (node) => this.#probe(node, group, address));
      // A missing result is a problem on this side, and a lost node is one on the way. Neither is a reason to move traffic.
      const failing = results.filter(({ result }) => result?.cause && !isNodeAway(result));
      failures = new Map(failing.map(({ node }) => [node, (failures.get(node) ?? 0) + 1]));
      if (Math.max(...failures.values()) >= FAILURES_TO_OPEN && matters()) return this.#describe(failing);
    }
    return undefined;
  }

  /** What is wrong with it now, on the nodes that can be asked. */
  async problemOf(group: string, address: string): Promise<string | undefined> {
    const results = await this.#checkEverywhere(group, address, []);
    return this.#describe(results.filter(({ result }) => !isNodeAway(result)));
  }

  /** Caddy checks only addresses that are in its config. Adding one costs a reload, which `expected` causes are not worth. */
  #checkEverywhere(group: string, address: string, expected: readonly CauseKind[]): Promise<NodeResult[]> {
    return this.#onEachNode(group, async (node) => {
      const result = await this.#probe(node, group, address);
      const needsCaddy =
        result?.cause && !isNodeAway(result) && !expected.includes(result.cause.kind) && node.runsChecks();
      if (!needsCaddy || !node.allowChecksOf(endpointOf(address).dial)) return result;
      await this.changes.reconcile([node]);
      return this.#probe(node, group, address);
    });
  }

  #onEachNode(group: string, check: (node: CaddyNode) => Promise<ProbeResult | undefined>): Promise<NodeResult[]> {
    const { name } = find(this.changes.state, 'group', group);
    return Promise.all(
      this.nodes.having(this.changes.state, name).map(async (node) => ({ node, result: await check(node) })),
    );
  }

  #probe(node: CaddyNode, group: string, address: string): Promise<ProbeResult | undefined> {
    const { state } = this.changes;
    const spec = probeSpec(stateOn(state, node.name), find(state, 'group', group), address, node.acceptedNames());
    return reachabilityOf(node, this.clock).guard(checkOnce(node.openProbe, spec));
  }

  #describe(results: readonly NodeResult[]): string | undefined {
    const problems = results.map(({ node, result }) => ({
      node: node.name,
      problem: result ? result.cause && describeCause(result.cause) : 'Gatehouse could not send the check',
    }));
    return this.nodes.all().length > 1 ? problemsByNode(problems) : problems[0]?.problem;
  }
}
