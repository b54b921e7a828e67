import { isIP } from 'node:net';
import { settlesWithin, systemClock } from '../../core/clock.ts';
import { endpointOf } from '../../core/model/values/address.ts';
import type { Dialer } from '../../core/nodes/dialer.ts';
import type { OpenProbe, Probe, ProbeResult } from '../../core/nodes/probe.ts';
import { dialerOver } from './dialer.ts';
import { SshLink } from './link.ts';
import { type SshTarget, STALL } from './target.ts';

/**
 * Probes that leave from a node. They have links of their own, because a bad target can hold up a whole session: sshd
 * does nothing else while it resolves a name, and each attempt at a dark machine takes one of its files for minutes.
 */
export class RemoteProbes {
  readonly #byAddress: { link: SshLink; open: OpenProbe };
  readonly #byName: { link: SshLink; open: OpenProbe };

  constructor(
    /** The link over which Caddy is asked. */
    private readonly main: SshLink,
    target: () => SshTarget,
    probesOver: (dialer: Dialer) => OpenProbe,
  ) {
    const lane = (link = new SshLink(target)) => ({ link, open: probesOver(dialerOver(link)) });
    [this.#byAddress, this.#byName] = [lane(), lane()];
  }

  readonly open: OpenProbe = (spec, onHangUp) => {
    const { host } = endpointOf(spec.address);
    const { link, open } = isIP(host) || host === 'localhost' ? this.#byAddress : this.#byName;
    return new LinkAwareProbe(open(spec, onHangUp), link, this.main);
  };

  close(): void {
    for (const { link } of [this.#byAddress, this.#byName]) link.close();
  }
}

/** Blames a target only for what cannot have been the link's doing. */
class LinkAwareProbe implements Probe {
  #aborts = 0;

  constructor(
    private readonly probe: Probe,
    private readonly link: SshLink,
    private readonly main: SshLink,
  ) {}

  get mayServeOneConnection(): boolean {
    return this.probe.mayServeOneConnection;
  }

  get lastIp(): string | undefined {
    return this.probe.lastIp;
  }

  /** Where sshd cannot try the target, as when `PermitOpen` forbids it, Caddy still can. */
  async run(): Promise<ProbeResult | undefined> {
    const aborts = this.#aborts;
    const own = await this.#over(this.link, () => this.probe.run());
    return own ?? (aborts === this.#aborts ? this.runThroughCaddy() : undefined);
  }

  runThroughCaddy(): Promise<ProbeResult | undefined> {
    return this.#over(this.main, () => this.probe.runThroughCaddy());
  }

  /** Also resolves if the link goes quiet, since the target's silence then proves nothing. */
  connect(): Promise<void> {
    return new Promise((resolve) => {
      void this.probe.connect().then(resolve);
      void settlesWithin(systemClock, STALL, this.link.confirm()).then((answered) => answered || resolve());
    });
  }

  abort(): void {
    this.#aborts++;
    this.probe.abort();
  }

  close(): void {
    this.#aborts++;
    this.probe.close();
  }

  async #over(link: SshLink, run: () => Promise<ProbeResult | undefined>): Promise<ProbeResult | undefined> {
    const aborts = this.#aborts;
    // Signing in is not the target's time.
    await link.start();
    if (aborts !== this.#aborts) return undefined;
    const started = performance.now();
    const result = await run();
    const answered = !result?.cause || result.cause.kind === 'refused' || result.cause.kind === 'status';
    return answered || (await link.steadySince(started)) ? result : undefined;
  }
}
