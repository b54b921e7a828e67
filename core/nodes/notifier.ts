import type { Alerts } from '../alerts/alerts.ts';
import type { OngoingAlerts } from '../alerts/ongoing.ts';
import { type Clock, SECOND } from '../clock.ts';
import type { Button } from '../reply.ts';
import { localTime, shortList } from '../text/format.ts';
import type { CaddyUnreachable } from './caddy-api.ts';
import { type InterruptedChange, keyOn, type WaitingChange } from './journal.ts';
import { HUNG_AFTER } from './managed-process.ts';
import { HostKeyChanged, NodeUnreachable } from './remote.ts';
import { adoptButton, caddyOn, type NodeCount, nodeButton, trustButton } from './wording.ts';

/** Caddy gone for less than this is probably restarting, which is not worth an alert. */
const UNREACHABLE_GRACE = 4 * SECOND;

/** Each is part of a key in the database, so its wording stays. */
const PROBLEMS = ['unreachable', 'host key', 'foreign', 'refused'] as const;

/** Words and posts the alerts about one node's Caddy, each once. */
export class NodeNotifier {
  constructor(
    private readonly name: string,
    private readonly nodes: NodeCount,
    private readonly alerts: Alerts,
    private readonly ongoing: OngoingAlerts,
    private readonly clock: Clock,
  ) {}

  unreachable(error: CaddyUnreachable, since: number): void {
    if (error instanceof HostKeyChanged) this.#hostKeyChanged(error.offered.fingerprint);
    if (this.clock.now() - since < UNREACHABLE_GRACE || this.ongoing.isRaised(this.#key('host key'))) return;
    const effect = this.nodes.onlyLocal
      ? 'Every site may be down.'
      : error instanceof NodeUnreachable
        ? 'If only the link to it is lost, it goes on serving its last config.'
        : 'Its sites may be down.';
    this.ongoing.raise(this.#key('unreachable'), {
      kind: 'edge',
      reply: {
        status: 'error',
        title: `${this.#caddy} is unreachable`,
        text: `${effect} Changes are stored, and go live when it returns.`,
        fields: [
          { name: 'Cause', value: error.message },
          { name: 'Since', value: localTime(since) },
        ],
        buttons: [this.#button],
      },
    });
  }

  foreign(sites: readonly string[]): void {
    this.#reachable();
    this.ongoing.raise(this.#key('foreign'), {
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `${this.#caddy} runs a config that Gatehouse did not write`,
        text: `It is left alone, so nothing set here is live ${this.nodes.onlyLocal ? '' : 'there '}until an admin adopts it.`,
        fields: [{ name: 'It serves', value: shortList(sites, 10) }],
        buttons: [adoptButton(this.nodes, this.name)],
      },
    });
  }

  refused(reason: string, waiting: readonly WaitingChange[]): void {
    this.#reachable();
    const latest = waiting.slice(-5).reverse();
    this.ongoing.raise(this.#key('refused'), {
      kind: 'edge',
      reply: {
        status: 'error',
        title: `${this.#caddy} refused ${waiting.length > 0 ? 'a stored change' : 'the config'}`,
        text: `Its reason: ${reason}`,
        rows: latest.map((change) => ({
          text: `#${change.id} ${change.command}`,
          detail: `by ${change.by}, not live`,
        })),
        buttons: [
          ...latest.map(({ id }) => ({ label: `Undo #${id}`, command: 'undo', args: { change: String(id) } })),
          this.#button,
        ],
      },
    });
  }

  live(): void {
    this.#reachable();
    this.ongoing.clear(this.#key('foreign'));
    this.ongoing.clear(this.#key('refused'), `${this.#caddy} runs the wanted config again`);
  }

  replaced(copy: string | undefined, adopted: boolean): void {
    const copyNote = copy ? `A copy of what it ran is in ${copy}` : 'No copy of what it ran could be saved.';
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: adopted ? 'info' : 'warning',
        title: adopted ? `Gatehouse now runs ${this.#caddy}` : `Repaired drift in ${this.#caddy}`,
        text: `Caddy ran something other than the stored config, and was given that config. ${copyNote}`,
      },
    });
  }

  repairedDialFiles(): void {
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `Repaired drift in ${this.#caddy}`,
        text: 'A file from which Caddy reads the address of a swapped target was changed or missing, and was written again.',
      },
    });
  }

  gaveUpDialFiles(reason: string): void {
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `${this.#caddy} was reloaded without its dial files`,
        text: `The addresses of swapped targets are in its config again, because ${reason}. Swaps reload it while that lasts.`,
        buttons: [this.#button],
      },
    });
  }

  interrupted(changes: readonly InterruptedChange[]): void {
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: changes.length === 1 ? 'A change was interrupted' : `${changes.length} changes were interrupted`,
        text: 'Gatehouse stopped, or could not write, before this was stored. It is not in force, so run it again if you want it.',
        rows: changes.map(({ command, by }) => ({ text: command, detail: `by ${by}` })),
        buttons: [{ label: 'History', command: 'history' }],
      },
    });
  }

  restartedEmpty(): void {
    // After an outage, the recovery that follows says all there is to say.
    if (this.ongoing.isRaised(this.#key('unreachable'))) return;
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `${this.#caddy} restarted empty`,
        text: 'Its config is restored.',
        buttons: [this.#button],
      },
    });
  }

  removed(): void {
    for (const problem of PROBLEMS) this.ongoing.clear(this.#key(problem));
  }

  #hostKeyChanged(fingerprint: string): void {
    this.ongoing.raise(this.#key('host key'), {
      kind: 'edge',
      reply: {
        status: 'error',
        title: `The host key of ${this.name} has changed`,
        text: 'The machine was set up anew, or another is posing as it. It is sent nothing until an admin trusts the new key.',
        fields: [{ name: 'It now shows', value: fingerprint }],
        buttons: [trustButton(this.name), this.#button],
      },
    });
  }

  replacedHung(): void {
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: `${this.#caddy} hung, and was replaced`,
        text: `It had not answered for ${HUNG_AFTER / SECOND} s, so it was ended and a new one was started.`,
        buttons: [this.#button],
      },
    });
  }

  #reachable(): void {
    const recovered = `${this.#caddy} recovered`;
    this.ongoing.clear(this.#key('host key'), this.ongoing.isRaised(this.#key('unreachable')) ? undefined : recovered);
    this.ongoing.clear(this.#key('unreachable'), recovered);
  }

  #key(problem: (typeof PROBLEMS)[number]): string {
    return keyOn(this.name, `edge ${problem}`);
  }

  get #caddy(): string {
    return caddyOn(this.nodes, this.name);
  }

  get #button(): Button {
    return nodeButton(this.nodes, this.name, 'Edge status');
  }
}
