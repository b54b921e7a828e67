import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Bans } from '../../core/crowdsec/bans.ts';
import type { CrowdSec } from '../../core/crowdsec/crowdsec.ts';
import type { Presets } from '../../core/crowdsec/presets.ts';
import type { Check } from '../../core/status.ts';
import { crowdSecAlerts } from './alerts.ts';
import { crowdSecInstall } from './install.ts';
import { crowdSecPresets } from './presets.ts';
import { crowdSecStatus } from './status.ts';

interface Dependencies {
  changes: Changes;
  crowdsec: CrowdSec;
  diagnoseCrowdSec: () => Promise<Check[]>;
  bans: Bans;
  presets: Presets;
  clock: Clock;
}

export function crowdsecCommands(dependencies: Dependencies): Command[] {
  const { changes, crowdsec, diagnoseCrowdSec, bans, presets, clock } = dependencies;
  return [
    crowdSecStatus(changes, crowdsec, presets, diagnoseCrowdSec),
    crowdSecAlerts(bans),
    crowdSecPresets(presets, clock),
    crowdSecInstall(changes, presets),
  ];
}
