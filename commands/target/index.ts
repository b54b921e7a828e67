import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { AddressChecks } from '../../core/health/address-checks.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Swaps } from '../../core/swaps/swaps.ts';
import { targetAdd } from './add.ts';
import { targetDrain } from './drain.ts';
import { targetList } from './list.ts';
import { targetRemove } from './remove.ts';
import { targetSet } from './set.ts';
import { targetShow } from './show.ts';
import { targetSwap } from './swap.ts';
import { targetSwitch } from './switch.ts';

interface Dependencies {
  changes: Changes;
  health: HealthReporter;
  clock: Clock;
  swaps: Swaps;
  addressChecks: AddressChecks;
}

export function targetCommands(dependencies: Dependencies): Command[] {
  const { changes, health, clock, swaps, addressChecks } = dependencies;
  return [
    targetAdd(changes, addressChecks),
    targetList(changes, health, clock),
    targetShow(changes, health, clock),
    targetSet(changes),
    targetSwitch(changes, true),
    targetSwitch(changes, false),
    targetRemove(changes),
    targetSwap(changes, swaps),
    targetDrain(changes, swaps),
  ];
}
