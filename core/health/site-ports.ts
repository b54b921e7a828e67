import type { OngoingAlerts } from '../alerts/ongoing.ts';
import type { Clock } from '../clock.ts';
import { keyOn } from '../nodes/journal.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { type Cause, describeCause, isSilence } from '../nodes/probe.ts';
import { showNodeButton } from '../nodes/wording.ts';
import type { Button } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import { shortList } from '../text/format.ts';
import type { HealthMonitor } from './monitor.ts';
import { reachabilityOf } from './reachability.ts';

/** Fewer misses in a row may be a reload or a restart. */
const CONFIRM_AFTER = 3;

/** Watches the ports on which a remote Caddy serves. Its admin API and its targets may be well while those are closed. */
export class SitePorts {
  readonly #alert: string;
  #misses: number;
  #cause: string | undefined;

  constructor(
    private readonly node: Pick<CaddyNode, 'name' | 'pool' | 'client' | 'listeners' | 'status'>,
    private readonly monitor: Pick<HealthMonitor, 'away' | 'state' | 'doubt'>,
    private readonly ongoing: OngoingAlerts,
    private readonly clock: Clock,
  ) {
    this.#alert = keyOn(node.name, 'site ports closed');
    this.#misses = ongoing.isRaised(this.#alert) ? CONFIRM_AFTER : 0;
  }

  async review(): Promise<void> {
    if (!this.#shouldServe) return;
    const ports = this.#ports();
    const causes = await Promise.all(ports.map((port) => this.#connect(port)));
    // Any other cause, such as an SSH server that does not forward there, says nothing about the port.
    const closed = causes.flatMap((cause, index) =>
      cause && (cause.kind === 'refused' || isSilence(cause)) ? `${ports[index]} (${describeCause(cause)})` : [],
    );
    if (closed.length > 0) this.#missed(`Nothing answers on its own machine at port ${shortList(closed)}.`);
    else if (!causes.some((cause) => cause?.kind === 'node')) this.#end(ports.length > 0 && !causes.some(Boolean));
  }

  parts(): PartStatus[] {
    const { name: node } = this.node;
    const detail = this.#cause;
    return detail
      ? [{ part: 'caddy_ports', node, name: this.#title, state: 'down', detail, button: this.#button }]
      : [];
  }

  removed(): void {
    this.#end(false);
  }

  async #connect(port: number): Promise<Cause | undefined> {
    const check = this.node.client.connect(port).then((cause) => ({ cause, latency: 0 }));
    return (await reachabilityOf(this.node, this.clock).guard(check))?.cause;
  }

  #missed(cause: string): void {
    if (!this.#shouldServe || ++this.#misses < CONFIRM_AFTER) return;
    this.#cause = cause;
    this.monitor.doubt = "Caddy's port is closed";
    const text = `${cause} It runs the wanted config, so look at its firewall, or at the ports of its container.`;
    const reply = { status: 'error' as const, title: this.#title, text, buttons: [this.#button] };
    this.ongoing.raise(this.#alert, { kind: 'edge', reply });
  }

  #end(recovered: boolean): void {
    [this.#misses, this.#cause, this.monitor.doubt] = [0, undefined, undefined];
    this.ongoing.clear(this.#alert, recovered ? `Caddy on ${this.node.name} takes visitors again` : undefined);
  }

  #ports(): number[] {
    const hosts = [...this.monitor.state.host.values()];
    const { httpPort, httpsPort } = this.node.listeners;
    if (hosts.length === 0) return [];
    return hosts.some(({ tls }) => tls !== 'off') ? [httpPort, httpsPort] : [httpPort];
  }

  /** Otherwise the node's own alert says more. */
  get #shouldServe(): boolean {
    return !this.monitor.away && this.node.status().condition === 'live';
  }

  get #title(): string {
    return `Caddy on ${this.node.name} takes no visitors`;
  }

  get #button(): Button {
    return showNodeButton(this.node.name);
  }
}
