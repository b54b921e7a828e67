import type { Alerts } from '../alerts/alerts.ts';
import type { StateSource } from '../changes/changes.ts';
import { type Cancel, type Clock, MINUTE, SECOND } from '../clock.ts';
import { distinct } from '../collections.ts';
import { hostFor } from '../model/host-lookup.ts';
import { find, type Plan } from '../model/state.ts';
import type { WafEvent } from '../nodes/log.ts';
import { setHost } from '../routing/hosts.ts';
import { type WafDigestEntry, wafDigestMessage } from './messages.ts';

/** An empty path stands for the whole host. */
export function setExclusions(domain: string, rules: readonly number[], path: string, excluded: boolean): Plan {
  return (state) => {
    const current = find(state, 'host', domain).waf_exclusions;
    const added = distinct(rules)
      .filter((rule) => !current.some((one) => one.rule === rule && one.path === path))
      .map((rule) => ({ rule, path }));
    const others = current.filter((one) => one.path !== path || !rules.includes(one.rule));
    return setHost(domain, { waf_exclusions: excluded ? [...current, ...added] : others })(state);
  };
}

/** The first digest comes soon, because someone may be locked out. While it goes on, they come this far apart. */
const DIGEST_DELAY = { first: 3 * SECOND, apart: 15 * MINUTE };
const MAX_DIGEST_ENTRIES = 200;

/** Gathers what the WAF caught into an occasional message, since scanners never stop. */
export class WafDigest {
  readonly #entries = new Map<string, WafDigestEntry>();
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

  onLogEvent(event: WafEvent): void {
    const host = hostFor(this.source.state, event.host);
    if (!host || host.waf === 'off') return;
    const key = [host.domain, host.waf, event.path, ...event.rules.map(({ id }) => id)].join(' ');
    const entry = this.#entries.get(key) ?? { ...event, host: host.domain, blocked: host.waf === 'block', times: 0 };
    entry.times++;
    this.#total++;
    if (this.#entries.size < MAX_DIGEST_ENTRIES) this.#entries.set(key, entry);
    this.#schedule();
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #schedule(): void {
    this.#cancel ??= this.clock.after(
      Math.max(DIGEST_DELAY.first, this.#lastSentAt + DIGEST_DELAY.apart - this.clock.now()),
      () => {
        const entries = [...this.#entries.values()].sort((a, b) => b.times - a.times);
        const reply = wafDigestMessage(entries, this.#total);
        this.#entries.clear();
        [this.#total, this.#lastSentAt, this.#cancel] = [0, this.clock.now(), undefined];
        this.alerts.post({ kind: 'security', hosts: distinct(entries.map(({ host }) => host)), reply });
      },
    );
  }
}
