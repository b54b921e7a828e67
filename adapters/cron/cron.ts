import { createTask, type TaskOptions, validate } from 'node-cron';
import type { Cron } from '../../core/backup/schedule.ts';

// A run that node-cron misses, as when the machine slept, is made up by the schedule itself.
const OPTIONS: TaskOptions = { suppressMissedWarning: true };

export const nodeCron: Cron = {
  nextRuns(expression, count) {
    if (!validate(expression)) return [];
    const task = createTask(expression, () => undefined, OPTIONS);
    try {
      return task.getNextRuns(count).map(Number);
    } catch {
      // Such as the 31st of February.
      return [];
    } finally {
      void task.destroy();
    }
  },
  schedule(expression, run) {
    const task = createTask(expression, run, OPTIONS);
    void task.start();
    return () => void task.destroy();
  },
};
