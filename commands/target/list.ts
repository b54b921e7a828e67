import { type Command, command } from '../../core/chat/command.ts';
import type { HealthReports } from '../../core/health/report.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { knownGroup, trailing } from '../arguments.ts';
import { healthResult } from '../health/result.ts';

export const targetList = (source: StateSource, health: HealthReports): Command =>
  command({
    name: 'target list',
    help: 'List the targets of a group, or of all',
    role: 'viewer',
    readOnly: true,
    args: { group: trailing(knownGroup(source)) },
    run: async ({ group }) => healthResult(health, await (group ? health.ofGroup(group) : health.report()), group),
  });
