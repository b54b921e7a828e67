import type { Changes } from '../changes/changes.ts';
import type { Origin } from '../chat/request.ts';
import { type Clock, SECOND, settlesWithin } from '../clock.ts';
import type { Group } from '../model/group.ts';
import { stateOn } from '../model/placement.ts';
import type { Plan } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { sampleName } from '../model/values/domain.ts';
import type { Network } from '../nodes/listeners.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { type Cause, lastWord, type Probe, type ProbeResult, type ProbeSpec } from '../nodes/probe.ts';
import { isHttpsByIp } from '../nodes/server-name.ts';
import { probeSpec } from './check.ts';
import { passed } from './prober.ts';
import { isNodeAway, reachabilityOf } from './reachability.ts';
import { isOfHandshake, progressOf } from './server-names.ts';

/** Someone is waiting, so an app gets no longer than this, and Caddy starts its try once the answer is late. */
const TIME = { limit: 4 * SECOND, late: SECOND };

export interface AddressProblem {
  /** Absent when the check passes, but only on an app's complaint that it was not sent HTTPS. */
  cause: Cause | undefined;
  /** The same machine and port, in the way that does pass. */
  fix: Pick<ProbeSpec, 'address' | 'verifyTls'> | undefined;
  /** The nodes that met it, if there are others that did not. */
  nodes?: string[];
}

/** Tries an address, and looks up a name, for someone who is about to serve them. */
export class AddressChecks {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'preview' | 'reconcile'>,
    private readonly nodes: Nodes,
    private readonly network: Pick<Network, 'resolve'>,
    private readonly clock: Clock,
  ) {}

  /**
   * What is wrong with the target that a plan adds, on the nodes that would have it. It refuses as the plan would be
   * refused, before it sends anything.
   */
  async problemOf(plan: Plan, address: string, origin: Origin): Promise<AddressProblem | undefined> {
    const next = plan(this.changes.state);
    const edits = await this.changes.preview(plan, origin);
    const has = (group: Group | undefined): boolean => group?.targets.some((one) => one.address === address) ?? false;
    // The guards judge only new addresses, so no other may be tried.
    const [group] = edits.flatMap(({ kind, before, after }) =>
      kind === 'group' && after && has(after) && !has(before) ? after : [],
    );
    if (!group?.probe) return undefined;

    const nodes = this.nodes.having(next, group.name);
    const problems = await Promise.all(
      nodes.map((node) => this.#problemOn(node, probeSpec(stateOn(next, node.name), group, address))),
    );
    const problem = problems.find(Boolean);
    const failing = nodes.filter((_, index) => problems[index]).map(({ name }) => name);
    if (!problem || failing.length === this.nodes.all().length) return problem;
    // What mends it for some nodes would break it for the others.
    const fix = problem.cause && failing.length < nodes.length ? undefined : problem.fix;
    return { ...problem, fix, nodes: failing };
  }

  /** None if the name does not resolve from here. */
  addressesOf(domain: string): Promise<string[]> {
    return this.network.resolve(sampleName(domain));
  }

  /** A node that cannot be reached has an alert of its own, and holds up no change. */
  async #problemOn(node: CaddyNode, usual: ProbeSpec): Promise<AddressProblem | undefined> {
    const spec = { ...usual, timeout: Math.min(usual.timeout, TIME.limit) };
    const result = await reachabilityOf(node, this.clock).guard(this.#check(node, spec));
    if (isNodeAway(result)) return undefined;
    const fix = result && (await this.#fixFor(node, spec, result));
    return result?.cause || fix ? { cause: result?.cause, fix } : undefined;
  }

  /** Every try is of the same `host:port`, which is what the guards have passed. */
  async #fixFor(node: CaddyNode, spec: ProbeSpec, { cause, status }: ProbeResult): Promise<AddressProblem['fix']> {
    const { scheme, dial, basePath } = endpointOf(spec.address);
    // An HTTPS server hangs up on plain HTTP, or answers 400, which the usual check lets pass.
    const wrongScheme =
      ['closed', 'handshake', 'other'].includes(cause?.kind ?? '') || (scheme === 'http' && status === 400);
    const change =
      cause?.kind === 'certificate' && spec.verifyTls
        ? { verifyTls: false }
        : wrongScheme && { address: `${scheme === 'http' ? 'https://' : ''}${dial}${basePath}` };
    if (!change) return undefined;
    const other = { ...spec, ...change };
    const result = await this.#check(node, other);
    if (result?.cause?.kind === 'certificate' && other.verifyTls) return this.#fixFor(node, other, result);
    return passed(result) ? { address: other.address, verifyTls: other.verifyTls } : undefined;
  }

  /** A target given by IP address will be sent its host's name if it needs one, so it is tried with that too. */
  async #check(node: CaddyNode, spec: ProbeSpec): Promise<ProbeResult | undefined> {
    const result = await this.#send(node, spec);
    if (spec.serverName || !spec.host || !isHttpsByIp(spec.address) || !isOfHandshake(result?.cause)) return result;
    const named = await this.#send(node, { ...spec, serverName: spec.host });
    return progressOf(named) > progressOf(result) ? named : result;
  }

  async #send(node: CaddyNode, spec: ProbeSpec): Promise<ProbeResult | undefined> {
    const probe = node.openProbe(spec);
    try {
      const own = probe.run();
      if ((await settlesWithin(this.clock, TIME.late, own)) && passed(await own)) return await own;
      const tries = [own, this.#throughCaddy(node, probe, spec)] as const;
      const sooner = await Promise.race(tries);
      if (passed(sooner)) return sooner;
      const [mine, caddys] = await Promise.all(tries);
      return passed(mine) ? mine : lastWord(mine, caddys);
    } finally {
      probe.close();
    }
  }

  /** Caddy tries only the addresses in its config, so the first try of one costs a reload. */
  async #throughCaddy(node: CaddyNode, probe: Probe, { address }: ProbeSpec): Promise<ProbeResult | undefined> {
    if (node.runsChecks() && node.allowChecksOf(endpointOf(address).dial))
      await settlesWithin(this.clock, TIME.limit, this.changes.reconcile([node]));
    return probe.runThroughCaddy();
  }
}
