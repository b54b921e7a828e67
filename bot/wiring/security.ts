import { wafEvents } from '../../adapters/caddy/waf-lines.ts';
import { hashPassword } from '../../adapters/passwords/bcrypt.ts';
import type { Routing, Security } from '../../commands/subsystems.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import { SECOND } from '../../core/clock.ts';
import type { Jobs } from '../../core/jobs.ts';
import type { Bouncer } from '../../core/security/bouncer.ts';
import { endTrials } from '../../core/security/trials.ts';
import { WafDigest } from '../../core/security/waf-digest.ts';
import type { Basics } from './basics.ts';
import type { Caddy } from './caddy.ts';

export interface WiredSecurity extends Security {
  start(jobs: Jobs): void;
  stop(): void;
}

export function wireSecurity(
  { clock }: Basics,
  caddy: Caddy,
  { changes, journal }: Pick<Routing, 'changes' | 'journal'>,
  alerts: Alerts,
  bouncer: Bouncer,
): WiredSecurity {
  const digest = new WafDigest(changes, alerts, clock);
  const startedAt = clock.now();
  caddy.log?.follow(wafEvents(), (event) => event.at >= startedAt && digest.hear(event));
  return {
    bouncer,
    hashPassword,
    start: (jobs) =>
      void jobs.every(SECOND, 'put timed switches back', () => endTrials(changes, alerts, clock, journal)),
    stop: () => digest.stop(),
  };
}
