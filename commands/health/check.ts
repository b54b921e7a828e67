import { type Command, command } from '../../core/chat/command.ts';
import type { HealthReports } from '../../core/health/report.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { knownSubject, trailing } from '../arguments.ts';
import { healthResult } from './result.ts';

export const healthCheck = (source: StateSource, health: HealthReports): Command =>
  command({
    name: 'check',
    help: 'Probe targets now, and show the result',
    role: 'operator',
    readOnly: true,
    args: { subject: trailing(knownSubject(source)) },
    run: async ({ subject }) => healthResult(health, await health.check(subject), subject),
  });
