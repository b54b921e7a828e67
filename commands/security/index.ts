import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { securityReset } from './reset.ts';
import { securitySet } from './set.ts';
import { securityShow } from './show.ts';
import { securityStatus } from './status.ts';

interface Dependencies {
  changes: Changes;
  nodes: Nodes;
  crowdsec: CrowdSec;
  clock: Clock;
  alerts: Alerts;
}

export function securityCommands(dependencies: Dependencies): Command[] {
  const { changes, nodes, crowdsec, clock, alerts } = dependencies;
  return [
    securityStatus(changes, nodes, crowdsec, clock),
    securityShow(changes, nodes, crowdsec, clock),
    securitySet(changes, crowdsec, clock),
    securityReset(changes, alerts),
  ];
}
