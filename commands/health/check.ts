import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { healthResult } from './rows.ts';
import { subjectArgument } from './subject.ts';

export const healthCheck = (source: StateSource, health: HealthReporter, clock: Clock): Command =>
  command({
    name: 'check',
    help: 'Check the targets now, and show the result',
    role: 'operator',
    readOnly: true,
    args: { subject: subjectArgument(source) },
    run: async ({ subject }) => healthResult(health, await health.check(subject), subject, clock.now()),
  });
