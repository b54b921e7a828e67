import type { Slot, UptimeStore } from '../../core/uptime/history.ts';
import { addSample, emptySample, type Sample, type UpAndDown } from '../../core/uptime/sample.ts';
import type { Connection } from './connection.ts';
import type { Database } from './database.ts';

const TOTAL_SINCE =
  'SELECT total(up) AS up, total(down) AS down FROM uptime WHERE width = ? AND target = ? AND start >= ?';
const STEP_END = 'SELECT target FROM uptime WHERE width = ? AND target > ? ORDER BY target LIMIT 1 OFFSET 10000';
const DROP_BEFORE = 'DELETE FROM uptime WHERE width = ? AND start < ? AND target > ?';

/** The column `target` holds a host's domain, or a target's `group/address`, after `node@` unless the node is local. */
export function sqliteUptime(db: Database): UptimeStore {
  return {
    put: (key, width, start, sample) => db.writeHistory((file) => put(file, key, width, start, sample)),
    add: (key, width, start, sample) =>
      db.writeHistory((file) => {
        const [stored] = select(file, 'target = ? AND start = ?', width, key, start);
        put(file, key, width, start, stored ? addSample(stored, sample) : sample);
      }),
    since: (key, width, start) =>
      db.readHistory((file) => select(file, 'target = ? AND start >= ? ORDER BY start', width, key, start)),
    totalSince: (key, width, start) =>
      db.readHistory((file) => file.get<UpAndDown>(TOTAL_SINCE, width, key, start) ?? emptySample()),
    // "0" is the character after "/", so this is a range of the primary key.
    ofGroup: (group, width) =>
      db.readHistory((file) => select(file, 'target > ? AND target < ?', width, `${group}/`, `${group}0`)),
    dropBefore(width, start, after) {
      const last = db.readHistory((file) => file.get<{ target: string }>(STEP_END, width, after))?.target;
      db.writeHistory((file) =>
        last === undefined
          ? file.run(DROP_BEFORE, width, start, after)
          : file.run(`${DROP_BEFORE} AND target <= ?`, width, start, after, last),
      );
      return last;
    },
  };
}

function select(file: Connection, clauses: string, ...values: (string | number)[]): Slot[] {
  return file
    .all<{ start: number; up: number; down: number; latencies: string }>(
      `SELECT start, up, down, latencies FROM uptime WHERE width = ? AND ${clauses}`,
      ...values,
    )
    .map((row) => ({ ...row, latencies: JSON.parse(row.latencies) as Sample['latencies'] }));
}

function put(file: Connection, key: string, width: number, start: number, { up, down, latencies }: Sample): void {
  const sql = 'REPLACE INTO uptime (width, target, start, up, down, latencies) VALUES (?, ?, ?, ?, ?, ?)';
  file.run(sql, width, key, start, up, down, JSON.stringify(latencies));
}
