import type { Incident, IncidentStore } from '../../core/health/incidents.ts';
import type { Silence, SilenceStore } from '../../core/health/silences.ts';
import { targetKey } from '../../core/health/subjects.ts';
import type { Database } from './database.ts';

export function sqliteIncidents(db: Database): IncidentStore {
  const select = (clauses: string, ...values: number[]): Incident[] =>
    db
      .all<{ id: number; node: string; incident: string }>(
        `SELECT id, node, incident FROM incidents ${clauses}`,
        ...values,
      )
      .map(({ id, node, incident }) => ({ ...(JSON.parse(incident) as Incident), id, node }));

  const write = (id: number | null, { node, ...incident }: Omit<Incident, 'id'>): number => {
    const { openedAt, closedAt = null, told, alert = null } = incident;
    const sql =
      'REPLACE INTO incidents (id, node, target, opened_at, closed_at, told, alert, incident) VALUES (?, ?, ?, ?, ?, ?, ?, ?)';
    return Number(
      db.run(sql, id, node, targetKey(incident), openedAt, closedAt, told, alert, JSON.stringify(incident))
        .lastInsertRowid,
    );
  };

  return {
    add: (incident) => ({ ...incident, id: write(null, incident) }),
    save: ({ id, ...incident }) => void write(id, incident),
    unfinished: () => select("WHERE told != 'all' ORDER BY id"),
    ofAlert: (alert) => select('WHERE alert = ? ORDER BY id', alert),
    since: (time) => select('WHERE closed_at IS NULL OR closed_at >= ? ORDER BY id DESC', time),
    countAlertedSince: (target, time) =>
      db.get<{ alerted: number }>(
        'SELECT count(alert) AS alerted FROM incidents WHERE node = ? AND target = ? AND opened_at >= ?',
        target.node,
        targetKey(target),
        time,
      )?.alerted ?? 0,
  };
}

export function sqliteSilences(db: Database): SilenceStore {
  return {
    active: (now) => db.all<Silence>('SELECT subject, until, by FROM silences WHERE until > ? ORDER BY until', now),
    save: ({ subject, until, by }) =>
      void db.run('REPLACE INTO silences (subject, until, by) VALUES (?, ?, ?)', subject, until, by),
    remove: (subject) => void db.run('DELETE FROM silences WHERE subject = ?', subject),
  };
}
