import type { Clock } from '../clock.ts';
import type { Memory, Transaction } from '../storage.ts';
import { span } from '../text/format.ts';
import type { Alerts, Notice } from './alerts.ts';

interface Raised extends Notice {
  topic: string;
  at: number;
}

/** Troubles that last. Each is announced once when it starts and once when it ends, across restarts too. */
export class Conditions {
  constructor(
    private readonly alerts: Alerts,
    private readonly memory: Memory,
    private readonly transaction: Transaction,
    private readonly clock: Clock,
  ) {}

  holds(name: string): boolean {
    return this.memory.get(keyOf(name)) !== undefined;
  }

  raise(name: string, notice: Notice): void {
    if (this.holds(name)) return;
    const at = this.clock.now();
    const raised: Raised = { ...notice, topic: `${name} ${at}`, at };
    this.transaction(() => {
      this.memory.set(keyOf(name), JSON.stringify(raised));
      this.alerts.post(raised);
    });
  }

  /** Marks the alert as over, and answers it with `title` if there is one. */
  clear(name: string, title?: string): void {
    const stored = this.memory.get(keyOf(name));
    if (stored === undefined) return;
    const { kind, hosts, reply, topic, at } = JSON.parse(stored) as Raised;
    const lasted = `It lasted ${span(this.clock.now() - at)}.`;
    this.transaction(() => {
      this.memory.delete(keyOf(name));
      if (title) this.alerts.post({ kind, hosts, answers: topic, reply: { status: 'ok', title, text: lasted } });
      this.alerts.revise(topic, { ...reply, status: 'ok', title: `Over: ${reply.title}`, footer: lasted, buttons: [] });
    });
  }
}

function keyOf(name: string): string {
  return `condition ${name}`;
}
