import { DAY } from '../../core/clock.ts';
import type { Database } from './database.ts';

/** Removes what is too old to matter, so that the database stops growing. */
export function prune(db: Database, now: number): void {
  const keepNewest = (table: string, condition: string, limit: number): void => {
    const cutoff = `SELECT id FROM ${table} WHERE ${condition} ORDER BY id DESC LIMIT 1 OFFSET ?`;
    db.run(`DELETE FROM ${table} WHERE ${condition} AND id <= (${cutoff})`, limit);
  };
  db.transaction(() => {
    db.run('DELETE FROM actions WHERE expires_at < ?', now);
    db.run(
      'DELETE FROM actions WHERE id IN (SELECT id FROM actions ORDER BY expires_at DESC, id LIMIT -1 OFFSET ?)',
      100_000,
    );
    db.run('DELETE FROM silences WHERE until < ?', now);
    db.run('DELETE FROM approvals WHERE expires_at < ?', now - 7 * DAY);
    // Telegram redelivers for a day.
    db.run('DELETE FROM deliveries WHERE at < ?', now - 2 * DAY);
    db.run("DELETE FROM outbox WHERE letter ->> 'at' < ?", now - 30 * DAY);
    db.run('DELETE FROM sent WHERE at < ?', now - 90 * DAY);
    db.run("DELETE FROM incidents WHERE told = 'all' AND closed_at < ?", now - 90 * DAY);
    keepNewest('incidents', "told = 'all'", 50_000);
    keepNewest('audit', 'stranger', 1000);
    keepNewest('audit', 'NOT stranger', 50_000);
    keepNewest('changes', 'live', 5000);
  });
}
