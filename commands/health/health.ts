import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { HealthReporter } from '../../core/health/report.ts';
import { healthResult } from './rows.ts';
import { subjectArgument } from './subject.ts';

export const healthShow = (source: StateSource, health: HealthReporter, clock: Clock): Command =>
  command({
    name: 'health',
    help: "Show how each host's targets are doing, the worst first",
    role: 'viewer',
    readOnly: true,
    args: { subject: subjectArgument(source) },
    run: async ({ subject }) => healthResult(health, await health.report(subject), subject, clock.now()),
  });
