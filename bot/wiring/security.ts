import { hashPassword } from '../../adapters/passwords/bcrypt.ts';
import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { HashPassword } from '../../core/security/logins.ts';
import { switchedOffParts } from '../../core/security/status.ts';
import { WafDigest } from '../../core/security/waf.ts';
import type { AppContext, Service } from './context.ts';

export interface WiredSecurity extends Service {
  hashPassword: HashPassword;
}

export function wireSecurity({ clock }: AppContext, nodes: Nodes, changes: Changes, alerts: Alerts): WiredSecurity {
  const digest = new WafDigest(changes, alerts, clock);
  nodes.eachLog((log) => {
    const startedAt = clock.now();
    log.onWafEvent((event) => event.at >= startedAt && digest.onLogEvent(event));
  });
  return { hashPassword, status: () => switchedOffParts(changes.state), stop: () => digest.stop() };
}
