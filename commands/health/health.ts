import { type Command, command } from '../../core/chat/command.ts';
import type { HealthReports } from '../../core/health/report.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { knownSubject, trailing } from '../arguments.ts';
import { healthResult } from './result.ts';

export const healthShow = (source: StateSource, health: HealthReports): Command =>
  command({
    name: 'health',
    help: 'Show how the targets are doing, the worst first',
    role: 'viewer',
    readOnly: true,
    args: { subject: trailing(knownSubject(source)) },
    run: async ({ subject }) => healthResult(health, await health.report(subject), subject),
  });
