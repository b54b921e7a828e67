import { keyOn } from '../../core/nodes/journal.ts';
import { addCounts, type Counts, emptyCounts } from '../../core/traffic/counts.ts';
import type { TrafficStore } from '../../core/traffic/history.ts';
import type { Connection } from './connection.ts';
import type { Database } from './database.ts';
import { sqliteKeyValues } from './key-values.ts';

const COUNTED_UNTIL = 'traffic counted until';

export function sqliteTraffic(db: Database): TrafficStore {
  const kv = sqliteKeyValues(db);
  return {
    since: (host, width, start) => db.readHistory((file) => since(file, host, width, start)),
    add: (host, width, start, counts) =>
      db.writeHistory((file) => {
        const stored = since(file, host, width, start).find((slot) => slot.start === start);
        const { requests, errors, clientErrors, latencies } = addCounts(stored ?? emptyCounts(), counts);
        file.run(
          'REPLACE INTO traffic (width, host, start, requests, errors, client_errors, latencies) VALUES (?, ?, ?, ?, ?, ?, ?)',
          ...[width, host, start, requests, errors, clientErrors, JSON.stringify(latencies)],
        );
      }),
    totalsSince: (width, start) =>
      db.readHistory((file) =>
        file.all(
          'SELECT host, sum(requests) AS requests, sum(errors) AS errors FROM traffic WHERE width = ? AND start >= ? GROUP BY host',
          ...[width, start],
        ),
      ),
    dropBefore: (width, start) =>
      db.writeHistory((file) => file.run('DELETE FROM traffic WHERE width = ? AND start < ?', width, start)),
    countedUntil: (node) => Number(kv.get(keyOn(node, COUNTED_UNTIL)) ?? 0),
    setCountedUntil(node, time) {
      if (db.keepsHistory) kv.set(keyOn(node, COUNTED_UNTIL), String(time));
    },
    get problem() {
      return db.writeProblem?.reason;
    },
  };
}

function since(file: Connection, host: string, width: number, start: number): (Counts & { start: number })[] {
  return file
    .all<Omit<Counts, 'latencies'> & { start: number; latencies: string }>(
      `SELECT start, requests, errors, client_errors AS clientErrors, latencies FROM traffic
       WHERE width = ? AND host = ? AND start >= ? ORDER BY start`,
      ...[width, host, start],
    )
    .map((row) => ({ ...row, latencies: JSON.parse(row.latencies) as Counts['latencies'] }));
}
