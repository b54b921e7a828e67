import type { Certificates } from '../../core/certificates/monitor.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import type { AddressChecks } from '../../core/health/address-checks.ts';
import type { HostDiagnostics } from '../../core/health/diagnostics.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import type { Silences } from '../../core/health/silences.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { hostAdd } from './add.ts';
import { hostList } from './list.ts';
import { hostMaintenance } from './maintenance.ts';
import { hostMore } from './more.ts';
import { hostProtect } from './protect.ts';
import { hostRemove } from './remove.ts';
import { hostSet } from './set.ts';
import { hostShow } from './show.ts';
import { hostSwitch } from './switch.ts';
import { hostTest } from './test.ts';

interface Dependencies {
  nodes: Nodes;
  changes: Changes;
  health: HealthReporter;
  silences: Silences;
  clock: Clock;
  diagnostics: HostDiagnostics;
  addressChecks: AddressChecks;
  certificates: Certificates;
  discovery: DockerDiscovery;
}

export function hostCommands(dependencies: Dependencies): Command[] {
  const { nodes, changes, health, silences, clock, diagnostics, addressChecks } = dependencies;
  const { certificates, discovery } = dependencies;
  return [
    hostAdd(changes, addressChecks, nodes),
    hostList(changes, health, silences, discovery),
    hostShow(changes, health, silences, certificates, nodes, clock),
    hostMore(changes, nodes),
    hostSet(changes, addressChecks, nodes),
    hostProtect(changes, nodes),
    hostSwitch(changes, true),
    hostSwitch(changes, false),
    hostMaintenance(changes, clock),
    hostRemove(changes),
    hostTest(changes, diagnostics),
  ];
}
