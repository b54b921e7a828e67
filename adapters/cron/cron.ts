import { createTask, validate } from 'node-cron';
import type { Cron } from '../../core/backup/schedule.ts';
import { DAY } from '../../core/clock.ts';

const DAILY_OR_WEEKLY = /^([0-5]?\d) ([01]?\d|2[0-3]) \* \* ([*0-7])$/;

export const nodeCron: Cron = {
  nextRuns,
  schedule(expression, run) {
    let timer: NodeJS.Timeout | undefined;
    const waitFor = (at: number | undefined): void => {
      // Node's timers cannot wait a month.
      if (at !== undefined) timer = setTimeout(() => wake(at), Math.min(at - Date.now(), DAY));
    };
    const wake = (at: number): void => {
      const due = Date.now() >= at;
      waitFor(due ? nextRuns(expression, 1)[0] : at);
      if (due) run();
    };
    waitFor(nextRuns(expression, 1)[0]);
    return () => clearTimeout(timer);
  },
};

function nextRuns(expression: string, count: number): number[] {
  return nextDailyOrWeeklyRuns(expression, count) ?? nextRunsOfAny(expression, count);
}

/** node-cron reads the time through `Intl`, which keeps 7 MB of locale data in memory. The usual schedules need neither. */
function nextDailyOrWeeklyRuns(expression: string, count: number): number[] | undefined {
  const [, minute, hour, weekday] = DAILY_OR_WEEKLY.exec(expression) ?? [];
  if (!weekday) return undefined;
  const [now, runs]: [Date, number[]] = [new Date(), []];
  for (let day = now.getDate(); runs.length < count; day++) {
    const run = new Date(now.getFullYear(), now.getMonth(), day, Number(hour), Number(minute));
    if (run > now && (weekday === '*' || run.getDay() === Number(weekday) % 7)) runs.push(run.getTime());
  }
  return runs;
}

function nextRunsOfAny(expression: string, count: number): number[] {
  if (!validate(expression)) return [];
  const task = createTask(expression, () => undefined);
  try {
    return task.getNextRuns(count).map(Number);
  } catch {
    // Such as the 31st of February.
    return [];
  } finally {
    void task.destroy();
  }
}
