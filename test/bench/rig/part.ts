import { test } from 'vitest';

/** A row of the table. */
export interface Figure {
  measure: string;
  gatehouse: string;
  /** What it is compared with, named. */
  beside?: string;
  /** Absent, like `held`, for a figure that is only there to inform. */
  goal?: string;
  held?: boolean;
}

export interface Report {
  figure(figure: Figure): void;
  /** A sentence under the table on what was counted, and for how long. */
  counted(note: string): void;
}

/** Declares a part of the benchmark. A missed goal is a row of the table; a part fails only if it cannot measure. */
export function part(name: string, measure: (report: Report) => Promise<void>) {
  test(name, ({ task }) => {
    const results = { figures: [], notes: [] };
    Object.assign(task.meta, results);
    return measure({
      figure: (figure) => results.figures.push(figure),
      counted: (note) => results.notes.push(note),
    });
  });
}
