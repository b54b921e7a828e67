import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import type { Clock } from '../clock.ts';
import { groupBy } from '../collections.ts';
import { type FailingHost, type FailingHosts, failsOn } from '../health/failing-hosts.ts';
import type { HealthReporter } from '../health/report.ts';
import { type Silences, silencedUntil } from '../health/silences.ts';
import type { Transaction } from '../storage.ts';
import { failingMessage, overMessage, type RecoveredHost, recoveryMessage } from './messages.ts';

/** Posts and rewrites the messages about failing hosts. Each is stored along with what it tells, so it goes out once. */
export class TrafficNotifier {
  constructor(
    private readonly alerts: Pick<Alerts, 'post' | 'edit'>,
    private readonly failing: FailingHosts,
    private readonly health: Pick<HealthReporter, 'nodesOf'>,
    private readonly silences: Pick<Silences, 'inForce'>,
    private readonly source: StateSource,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  /** One alert for all that are still untold, but for those that are silenced or have gone down since. */
  announce(): void {
    const untold = this.failing.all().filter(({ topic }) => !topic);
    if (untold.length === 0) return;
    const [{ state }, mutes] = [this.source, this.silences.inForce()];
    const due = untold.filter((failing) => {
      const host = state.host.get(failing.domain);
      if (!host || silencedUntil(state, host, mutes)) return false;
      return this.health.nodesOf(host).some(({ name, down }) => failsOn(failing, name) && !down);
    });
    if (due.length === 0) return;
    const topic = `failing hosts ${this.clock.now()}`;
    this.#atomically(() => {
      this.failing.save(due.map((host) => ({ ...host, topic })));
      this.alerts.post({ kind: 'health', hosts: domainsOf(due), topic, reply: failingMessage(due) });
    });
  }

  recovered(hosts: readonly RecoveredHost[]): void {
    const told = hosts.filter(({ topic }) => topic);
    if (hosts.length === 0) return;
    this.#atomically(() => {
      if (told.length > 0) {
        const reply = recoveryMessage(told, this.clock.now());
        this.alerts.post({ kind: 'health', hosts: domainsOf(told), answers: told[0]?.topic, reply });
      }
      this.#end(hosts, 'recovered');
    });
  }

  /** For hosts that are no longer judged. That is someone's own doing, so it needs no new message. */
  dropped(hosts: readonly FailingHost[]): void {
    if (hosts.length > 0) this.#atomically(() => this.#end(hosts, 'dropped'));
  }

  #end(hosts: readonly FailingHost[], how: 'recovered' | 'dropped'): void {
    this.failing.remove(hosts);
    const remaining = groupBy(this.failing.all(), ({ topic }) => topic);
    for (const [topic, ended] of groupBy(hosts, ({ topic }) => topic)) {
      const rest = remaining.get(topic);
      if (topic) this.alerts.edit(topic, rest ? failingMessage(rest) : overMessage(ended, how, this.clock.now()));
    }
  }

  #atomically(work: () => void): void {
    try {
      this.transaction(work);
    } catch (error) {
      this.failing.reload();
      throw error;
    }
  }
}

function domainsOf(hosts: readonly FailingHost[]): string[] {
  return hosts.map(({ domain }) => domain);
}
