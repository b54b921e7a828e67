import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { knownGroup, optionalPositional } from '../arguments.ts';
import { failingRows, healthResult } from '../health/rows.ts';
import { targetRows } from './show.ts';

export const targetList = (source: StateSource, health: HealthReporter, clock: Clock): Command =>
  command({
    name: 'target list',
    help: 'List the targets of a group, or of all',
    role: 'viewer',
    readOnly: true,
    args: { group: optionalPositional(knownGroup(source)) },
    async run({ group }) {
      const [report, now] = [await health.ofGroup(group), clock.now()];
      const { data, reply } = healthResult(health, report, group, now);
      return { data, reply: { ...reply, rows: [...failingRows(health, report), ...targetRows(report.targets, now)] } };
    },
  });
