import type { Alerts } from '../alerts/alerts.ts';
import type { OngoingAlerts } from '../alerts/ongoing.ts';
import { type Clock, SECOND } from '../clock.ts';
import type { Edit } from '../model/edits.ts';
import type { Button } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import { localTime, shortList } from '../text/format.ts';
import { HUNG_AFTER } from './managed-process.ts';

/** Caddy gone for less than this is probably restarting, which is not worth an alert. */
const UNREACHABLE_GRACE = 4 * SECOND;

const CONFIG_PROBLEMS = 'Part of the stored config cannot work here';
const EDGE_STATUS: Button = { label: 'Edge status', command: 'edge status' };

export interface InterruptedChange {
  by: string;
  command: string;
}

export interface WaitingChange extends InterruptedChange {
  id: number;
  edits: readonly Edit[];
}

/** Words and posts the alerts about Caddy itself, each once. */
export class NodeNotifier {
  constructor(
    private readonly alerts: Alerts,
    private readonly ongoing: OngoingAlerts,
    private readonly clock: Clock,
  ) {}

  unreachable(reason: string, since: number): void {
    if (this.clock.now() - since < UNREACHABLE_GRACE) return;
    this.ongoing.raise('edge unreachable', {
      kind: 'edge',
      reply: {
        status: 'error',
        title: 'Caddy is unreachable',
        text: 'Every site may be down. Changes are stored, and go live when it returns.',
        fields: [
          { name: 'Cause', value: reason },
          { name: 'Since', value: localTime(since) },
        ],
        buttons: [EDGE_STATUS],
      },
    });
  }

  foreign(sites: readonly string[]): void {
    this.#reachable();
    this.ongoing.raise('edge foreign', {
      kind: 'edge',
      reply: {
        status: 'warning',
        title: 'Caddy runs a config that Gatehouse did not write',
        text: 'It is left alone, so nothing set here is live until an admin adopts it.',
        fields: [{ name: 'It serves', value: shortList(sites, 10) }],
        buttons: [{ label: 'Adopt…', command: 'edge adopt' }],
      },
    });
  }

  refused(reason: string, waiting: readonly WaitingChange[]): void {
    this.#reachable();
    const latest = waiting.slice(-5).reverse();
    this.ongoing.raise('edge refused', {
      kind: 'edge',
      reply: {
        status: 'error',
        title: waiting.length > 0 ? 'Caddy refused a stored change' : 'Caddy refused the config',
        text: `Its reason: ${reason}`,
        rows: latest.map((change) => ({
          text: `#${change.id} ${change.command}`,
          detail: `by ${change.by}, not live`,
        })),
        buttons: [
          ...latest.map(({ id }) => ({ label: `Undo #${id}`, command: 'undo', args: { change: String(id) } })),
          EDGE_STATUS,
        ],
      },
    });
  }

  configProblems(problems: readonly string[]): void {
    const reply = {
      status: 'error',
      title: CONFIG_PROBLEMS,
      text: problems.join('\n'),
    } as const;
    if (problems.length > 0) this.ongoing.raise('edge unworkable', { kind: 'edge', reply });
    else this.ongoing.clear('edge unworkable');
  }

  live(): void {
    this.#reachable();
    this.ongoing.clear('edge foreign');
    this.ongoing.clear('edge refused', 'Caddy runs the wanted config again');
  }

  replaced(copy: string | undefined, adopted: boolean): void {
    const copyNote = copy ? `A copy of what it ran is in ${copy}` : 'No copy of what it ran could be saved.';
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: adopted ? 'info' : 'warning',
        title: adopted ? 'Gatehouse now runs Caddy' : 'Repaired drift in Caddy',
        text: `Caddy ran something other than the stored config, and was given that config. ${copyNote}`,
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
    if (this.ongoing.isRaised('edge unreachable')) return;
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: 'Caddy restarted empty',
        text: 'Its config is restored.',
        buttons: [EDGE_STATUS],
      },
    });
  }

  replacedHung(): void {
    this.alerts.post({
      kind: 'edge',
      reply: {
        status: 'warning',
        title: 'Caddy hung, and was replaced',
        text: `It had not answered for ${HUNG_AFTER / SECOND} s, so it was ended and a new one was started.`,
        buttons: [EDGE_STATUS],
      },
    });
  }

  #reachable(): void {
    this.ongoing.clear('edge unreachable', 'Caddy recovered');
  }
}

export function configProblemsPart(problems: readonly string[]): PartStatus[] {
  return problems.length > 0
    ? [
        {
          part: 'config',
          name: CONFIG_PROBLEMS,
          state: 'down',
          detail: problems.join('\n'),
          button: { label: 'Hosts', command: 'host list' },
        },
      ]
    : [];
}
