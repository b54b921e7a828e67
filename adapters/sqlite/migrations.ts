/** The schema's version is the number of these applied. Append only: a released one is never edited. */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE entities (kind TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (kind, key)) STRICT, WITHOUT ROWID;
  CREATE TABLE changes (
    id INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, by TEXT NOT NULL, command TEXT NOT NULL,
    role TEXT NOT NULL, undoes INTEGER, live INTEGER NOT NULL, edits TEXT NOT NULL
  ) STRICT;
  CREATE INDEX changes_waiting ON changes (id) WHERE NOT live;
  CREATE TABLE memory (key TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;

  CREATE TABLE users (user TEXT NOT NULL UNIQUE, role TEXT NOT NULL) STRICT;
  CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, user TEXT NOT NULL, name TEXT NOT NULL,
    stranger INTEGER NOT NULL, place TEXT NOT NULL, command TEXT NOT NULL, result TEXT NOT NULL, detail TEXT NOT NULL
  ) STRICT;
  CREATE TABLE approvals (id TEXT PRIMARY KEY, expires_at INTEGER NOT NULL, decision TEXT, request TEXT NOT NULL) STRICT;
  CREATE TABLE actions (id TEXT PRIMARY KEY, expires_at INTEGER NOT NULL, action TEXT NOT NULL) STRICT, WITHOUT ROWID;
  CREATE TABLE deliveries (id TEXT PRIMARY KEY, at INTEGER NOT NULL) STRICT, WITHOUT ROWID;

  CREATE TABLE subscriptions (channel TEXT NOT NULL, chat TEXT NOT NULL, settings TEXT NOT NULL, UNIQUE (channel, chat)) STRICT;
  CREATE TABLE outbox (
    position INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, channel TEXT NOT NULL, chat TEXT NOT NULL,
    topic TEXT, letter TEXT NOT NULL
  ) STRICT;
  CREATE INDEX outbox_by_chat ON outbox (channel, chat, position);
  CREATE TABLE sent (
    topic TEXT NOT NULL, channel TEXT NOT NULL, chat TEXT NOT NULL, message_id TEXT NOT NULL, at INTEGER NOT NULL,
    PRIMARY KEY (topic, channel, chat)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE incidents (
    id INTEGER PRIMARY KEY AUTOINCREMENT, target TEXT NOT NULL, opened_at INTEGER NOT NULL, closed_at INTEGER,
    told TEXT NOT NULL, alert INTEGER, incident TEXT NOT NULL
  ) STRICT;
  CREATE INDEX incidents_by_target ON incidents (target, opened_at);
  CREATE INDEX incidents_by_alert ON incidents (alert);
  `,
  `
  CREATE TABLE silences (subject TEXT PRIMARY KEY, until INTEGER NOT NULL, by TEXT NOT NULL) STRICT, WITHOUT ROWID;
  CREATE TABLE uptime (
    width INTEGER NOT NULL, target TEXT NOT NULL, start INTEGER NOT NULL,
    up INTEGER NOT NULL, down INTEGER NOT NULL, latencies TEXT NOT NULL,
    PRIMARY KEY (width, target, start)
  ) STRICT, WITHOUT ROWID;
  `,
  `
  CREATE TABLE backups (name TEXT PRIMARY KEY, record TEXT NOT NULL) STRICT, WITHOUT ROWID;
  ALTER TABLE changes ADD COLUMN restore INTEGER NOT NULL DEFAULT 0;
  `,
  `
  CREATE TABLE traffic (
    width INTEGER NOT NULL, host TEXT NOT NULL, start INTEGER NOT NULL,
    requests INTEGER NOT NULL, errors INTEGER NOT NULL, client_errors INTEGER NOT NULL, latencies TEXT NOT NULL,
    PRIMARY KEY (width, host, start)
  ) STRICT, WITHOUT ROWID;
  `,
  `
  ALTER TABLE incidents ADD COLUMN node TEXT NOT NULL DEFAULT 'local';
  `,
];
