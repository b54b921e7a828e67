import type { Changes } from '../changes/changes.ts';
import { probeSpec } from '../health/check.ts';
import { FAILURES_TO_OPEN, PASSES_TO_CLOSE } from '../health/verdict.ts';
import { find } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { type CauseKind, checkOnce, describeCause, type ProbeResult } from '../nodes/probe.ts';
import { interrupted, type Poller } from './poller.ts';

/** How an app that is still starting fails. */
const STARTING: readonly CauseKind[] = ['refused', 'closed', 'status', 'body'];

/** Runs a group's health check on an address, which need not be in the group. */
export class TargetChecks {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'reconcile'>,
    private readonly node: Pick<CaddyNode, 'openProbe' | 'runsChecks' | 'allowChecksOf' | 'acceptedNames'>,
    private readonly poller: Poller,
  ) {}

  /** Resolves to what is wrong with it, if it does not pass in time. */
  async untilHealthy(group: string, address: string, limit: number): Promise<string | undefined> {
    let passes = 0;
    for await (const { late } of this.poller.ticks(limit)) {
      const problem = await this.problemOf(group, address, late ? [] : STARTING);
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
    let failures = 0;
    for await (const { late } of this.poller.ticks(limit)) {
      if (!matters() || (late && failures === 0)) break;
      const result = await this.#probe(group, address);
      // A missing result is a problem on this side, which is no reason to move traffic.
      failures = result?.cause ? failures + 1 : 0;
      if (result?.cause && failures >= FAILURES_TO_OPEN && matters()) return describeCause(result.cause);
    }
    return undefined;
  }

  /** Caddy checks only addresses that are in its config. Adding one costs a reload, which `expected` causes are not worth. */
  async problemOf(group: string, address: string, expected: readonly CauseKind[] = []): Promise<string | undefined> {
    let result = await this.#probe(group, address);
    const needsCaddy = result?.cause && !expected.includes(result.cause.kind) && this.node.runsChecks();
    if (needsCaddy && this.node.allowChecksOf(endpointOf(address).dial)) {
      await this.changes.reconcile();
      result = await this.#probe(group, address);
    }
    if (!result) return 'Gatehouse could not send the check';
    return result.cause && describeCause(result.cause);
  }

  #probe(group: string, address: string): Promise<ProbeResult | undefined> {
    const { state } = this.changes;
    const spec = probeSpec(state, find(state, 'group', group), address, this.node.acceptedNames());
    return checkOnce(this.node.openProbe, spec);
  }
}
