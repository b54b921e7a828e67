import type { Result } from '../../core/chat/command.ts';
import type { HealthReport, HealthReports } from '../../core/health/report.ts';
import { describeTally, tallyOf } from '../../core/health/tally.ts';

export function healthResult(health: HealthReports, report: HealthReport, subject: string | undefined): Result {
  const tally = tallyOf(report.targets.filter((target) => target.enabled).map((target) => target.status));
  return {
    data: report,
    reply: {
      status: tally.unhealthy > 0 ? 'error' : tally.unknown > 0 || tally.healthy === 0 ? 'info' : 'ok',
      title: `${subject?.replace(/^#/, 'Alert #') ?? 'Targets'}: ${describeTally(tally)}`,
      rows: report.targets.map((target) => health.row(target)),
      footer: health.staleNote(),
      buttons:
        report.targets.length > 0 ? [{ label: 'Check now', command: 'check', args: subject ? { subject } : {} }] : [],
    },
  };
}
