import type { Changes } from '../changes/changes.ts';
import type { Origin } from '../chat/request.ts';
import { type Clock, SECOND, settlesWithin } from '../clock.ts';
import type { Group } from '../model/group.ts';
import type { Plan } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import { sampleName } from '../model/values/domain.ts';
import type { Network } from '../nodes/listeners.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { type Cause, lastWord, type Probe, type ProbeResult, type ProbeSpec } from '../nodes/probe.ts';
import { isHttpsByIp } from '../nodes/server-name.ts';
import { probeSpec } from './check.ts';
import { passed } from './prober.ts';
import { isOfHandshake, progressOf } from './server-names.ts';

/** Someone is waiting, so an app gets no longer than this, and Caddy starts its try once the answer is late. */
const TIME = { limit: 4 * SECOND, late: SECOND };

export interface AddressProblem {
  /** Absent when the check passes, but only on an app's complaint that it was not sent HTTPS. */
  cause: Cause | undefined;
  /** The same machine and port, in the way that does pass. */
  fix: Pick<ProbeSpec, 'address' | 'verifyTls'> | undefined;
}

/** Tries an address, and looks up a name, for someone who is about to serve them. */
export class AddressChecks {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'preview' | 'reconcile'>,
    private readonly node: Pick<CaddyNode, 'openProbe' | 'runsChecks' | 'allowChecksOf'>,
    private readonly network: Pick<Network, 'resolve'>,
    private readonly clock: Clock,
  ) {}

  /** What is wrong with the target that a plan adds. It refuses as the plan would be refused, before it sends anything. */
  async problemOf(plan: Plan, address: string, origin: Origin): Promise<AddressProblem | undefined> {
    const next = plan(this.changes.state);
    const edits = await this.changes.preview(plan, origin);
    const has = (group: Group | undefined): boolean => group?.targets.some((one) => one.address === address) ?? false;
    // The guards judge only new addresses, so no other may be tried.
    const [group] = edits.flatMap(({ kind, before, after }) =>
      kind === 'group' && after && has(after) && !has(before) ? after : [],
    );
    if (!group?.probe) return undefined;

    const usual = probeSpec(next, group, address);
    const spec = { ...usual, timeout: Math.min(usual.timeout, TIME.limit) };
    const result = await this.#check(spec);
    const fix = result && (await this.#fixFor(spec, result));
    return result?.cause || fix ? { cause: result?.cause, fix } : undefined;
  }

  /** None if the name does not resolve from here. */
  addressesOf(domain: string): Promise<string[]> {
    return this.network.resolve(sampleName(domain));
  }

  /** Every try is of the same `host:port`, which is what the guards have passed. */
  async #fixFor(spec: ProbeSpec, { cause, status }: ProbeResult): Promise<AddressProblem['fix']> {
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
    const result = await this.#check(other);
    if (result?.cause?.kind === 'certificate' && other.verifyTls) return this.#fixFor(other, result);
    return passed(result) ? { address: other.address, verifyTls: other.verifyTls } : undefined;
  }

  /** A target given by IP address will be sent its host's name if it needs one, so it is tried with that too. */
  async #check(spec: ProbeSpec): Promise<ProbeResult | undefined> {
    const result = await this.#send(spec);
    if (spec.serverName || !spec.host || !isHttpsByIp(spec.address) || !isOfHandshake(result?.cause)) return result;
    const named = await this.#send({ ...spec, serverName: spec.host });
    return progressOf(named) > progressOf(result) ? named : result;
  }

  async #send(spec: ProbeSpec): Promise<ProbeResult | undefined> {
    const probe = this.node.openProbe(spec);
    try {
      const own = probe.run();
      if ((await settlesWithin(this.clock, TIME.late, own)) && passed(await own)) return await own;
      const tries = [own, this.#throughCaddy(probe, spec)] as const;
      const sooner = await Promise.race(tries);
      if (passed(sooner)) return sooner;
      const [mine, caddys] = await Promise.all(tries);
      return passed(mine) ? mine : lastWord(mine, caddys);
    } finally {
      probe.close();
    }
  }

  /** Caddy tries only the addresses in its config, so the first try of one costs a reload. */
  async #throughCaddy(probe: Probe, { address }: ProbeSpec): Promise<ProbeResult | undefined> {
    if (this.node.runsChecks() && this.node.allowChecksOf(endpointOf(address).dial))
      await settlesWithin(this.clock, TIME.limit, this.changes.reconcile());
    return probe.runThroughCaddy();
  }
}
