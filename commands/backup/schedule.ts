import type { BackupSchedule } from '../../core/backup/schedule.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { isInteractive } from '../../core/chat/request.ts';
import { SETTINGS, setSetting, setting } from '../../core/model/setting.ts';
import type { Plan } from '../../core/model/state.ts';
import { describeSchedule } from '../../core/model/values/schedule.ts';
import { isoTime, localTime, timeZone } from '../../core/text/format.ts';
import { option, optionalPositional } from '../arguments.ts';
import { changed } from '../change.ts';

export const backupSchedule = (changes: Changes, schedule: BackupSchedule): Command =>
  command({
    name: 'backup schedule',
    help: 'Show or change when backups are taken',
    role: 'admin',
    args: {
      cron: optionalPositional({
        schema: SETTINGS['backup.schedule'].schema,
        help: 'daily, weekly, off, a time of day such as 04:00, or a cron expression such as "30 3 1 * *"',
        label: 'Schedule',
        complete: () => SETTINGS['backup.schedule'].choices,
        rest: true,
      }),
      keep: option(SETTINGS['backup.keep'].schema, 'How many scheduled backups to keep. Default: 14'),
    },
    delegate: ({ cron, keep }, { place }) =>
      isInteractive(place) && cron === undefined && keep === undefined
        ? { command: 'settings set', args: { key: 'backup.schedule' } }
        : undefined,
    async run(args, { origin }) {
      const plan: Plan = (state) => {
        const timed = args.cron ? setSetting('backup.schedule', args.cron)(state) : state;
        return args.keep ? setSetting('backup.keep', args.keep)(timed) : timed;
      };
      const applied = await changes.apply(plan, origin);
      const [cron, keep, next] = [
        setting(applied.state, 'backup.schedule'),
        setting(applied.state, 'backup.keep'),
        schedule.nextRuns(3),
      ];
      const title =
        next.length > 0 ? `Backup schedule: ${describeSchedule(cron)}, keeping ${keep}` : 'Scheduled backups are off';
      const fields =
        next.length > 0 ? [{ name: `Next runs (${timeZone()})`, value: next.map(localTime).join('\n') }] : [];
      return {
        data: { cron, keep: Number(keep), next_runs: next.map(isoTime) },
        reply: applied.change ? changed(applied, title, { fields, rows: [] }).reply : { status: 'info', title, fields },
      };
    },
  });
