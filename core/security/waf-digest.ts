import type { Alerts } from '../alerts/alerts.ts';
import type { Button, Reply } from '../chat/reply.ts';
import { type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { distinct } from '../collections.ts';
import { pathPrefix } from '../routing/path.ts';
import { hostFor } from '../routing/usage.ts';
import type { StateSource } from '../state/changes.ts';
import { count, details, shorten, some } from '../text/format.ts';

/** A request that the WAF blocked, or would have. */
export interface WafEvent {
  at: number;
  host: string;
  path: string;
  client: string;
  rules: { id: number; message: string }[];
}

interface Entry extends WafEvent {
  blocked: boolean;
  times: number;
}

/** The first digest comes soon, because someone may be locked out. While it goes on, they come this far apart. */
const TIMING = { first: 3 * SECOND, apart: 15 * MINUTE };
const MOST = { kept: 200, rows: 6, buttons: 6 };

/** Gathers what the WAF caught into an occasional message, since scanners never stop. */
export class WafDigest {
  readonly #entries = new Map<string, Entry>();
  #total = 0;
  #lastSentAt = Number.NEGATIVE_INFINITY;
  #cancel: Cancel | undefined;

  constructor(
    private readonly source: StateSource,
    private readonly alerts: Alerts,
    private readonly clock: Clock,
  ) {
    // Whoever has just changed a setting is watching for its effect.
    source.onChange(() => {
      this.#lastSentAt = Number.NEGATIVE_INFINITY;
      this.stop();
      if (this.#total > 0) this.#schedule();
    });
  }

  hear(event: WafEvent): void {
    const host = hostFor(this.source.state, event.host);
    if (!host || host.waf === 'off') return;
    const key = [host.domain, host.waf, event.path, ...event.rules.map(({ id }) => id)].join(' ');
    const entry = this.#entries.get(key) ?? { ...event, host: host.domain, blocked: host.waf === 'block', times: 0 };
    entry.times++;
    this.#total++;
    if (this.#entries.size < MOST.kept) this.#entries.set(key, entry);
    this.#schedule();
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #schedule(): void {
    this.#cancel ??= this.clock.after(
      Math.max(TIMING.first, this.#lastSentAt + TIMING.apart - this.clock.now()),
      () => {
        const entries = [...this.#entries.values()].sort((a, b) => b.times - a.times);
        const reply = digest(entries, this.#total);
        this.#entries.clear();
        [this.#total, this.#lastSentAt, this.#cancel] = [0, this.clock.now(), undefined];
        this.alerts.post({ kind: 'security', hosts: distinct(entries.map(({ host }) => host)), reply });
      },
    );
  }
}

function digest(entries: readonly Entry[], total: number): Reply {
  const shown = entries.slice(0, MOST.rows);
  const verbs = distinct(entries.map(({ blocked }) => (blocked ? 'blocked' : 'would have blocked')));
  return {
    status: 'warning',
    title: `The WAF ${verbs.join(' or ')} ${count(total, 'request')}`,
    rows: shown.map(({ host, path, client, rules, times }) => ({
      text: `${host}${shorten(path, 80)}`,
      detail: details(
        some(
          rules.map(({ id, message }) => `${id} ${message}`),
          3,
        ),
        `from ${client}`,
        times > 1 && `${times} times`,
      ),
    })),
    footer: 'Exclude a rule only for a request that was innocent.',
    buttons: shown.flatMap(excludeButtons).slice(0, MOST.buttons),
  };
}

function excludeButtons({ host: domain, path: seen, rules }: Entry): Button[] {
  const path = pathPrefix.safeParse(seen).data;
  if (!path || seen.endsWith('*') || rules.length === 0) return [];
  // One request often trips several rules, and is let through only once all of them are excluded.
  const ids = rules.map(({ id }) => String(id));
  return [
    {
      label: `Exclude ${some(ids, 2)} for ${shorten(path, 20)}`,
      command: 'waf exclude',
      args: { domain, rule: ids.join(','), path },
    },
  ];
}
