import type { Change, Journal } from '../../core/changes/journal.ts';
import type { Edit } from '../../core/model/edits.ts';
import { parseEntity } from '../../core/model/kinds.ts';
import { EMPTY_STATE, type Kind, withEntries } from '../../core/model/state.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { type InterruptedChange, keyOn, type NodeJournal } from '../../core/nodes/journal.ts';
import type { Database } from './database.ts';
import { sqliteKeyValues } from './key-values.ts';

type ChangeRow = Omit<Change, 'edits' | 'live' | 'restore'> & { edits: string; live: number; restore: number };

const LOAD_UNDER_WAY = 'load under way';
/** The numbers of the changes that each remote node lacks. Those that the local one lacks are the rows that are not `live`. */
const WAITING = 'changes that wait on nodes';
const AMONG = 'id IN (SELECT value FROM json_each(?))';

export function sqliteJournal(db: Database): Journal {
  const kv = sqliteKeyValues(db);
  const waitingOnRemote = (): Map<string, number[]> =>
    new Map(JSON.parse(kv.get(WAITING) ?? '[]') as [string, number[]][]);

  function select(clauses: string, ...values: (number | string)[]): Change[] {
    const waiting = new Set([...waitingOnRemote().values()].flat());
    return db.all<ChangeRow>(`SELECT * FROM changes ${clauses}`, ...values).map((row) => changeOf(row, waiting));
  }

  function updateWaiting(node: string, update: (ids: number[]) => number[]): void {
    const waiting = waitingOnRemote();
    waiting.set(node, update(waiting.get(node) ?? []));
    kv.set(WAITING, JSON.stringify([...waiting].filter(([, ids]) => ids.length > 0)));
  }

  function on(node: string): NodeJournal {
    const underWay = keyOn(node, LOAD_UNDER_WAY);
    const waiting = (): number[] =>
      node === LOCAL_NODE
        ? db.all<{ id: number }>('SELECT id FROM changes WHERE NOT live ORDER BY id').map(({ id }) => id)
        : (waitingOnRemote().get(node) ?? []);
    return {
      waiting,
      changes: (ids) => select(`WHERE ${AMONG} ORDER BY id`, JSON.stringify(ids)),
      markLive(ids) {
        if (node === LOCAL_NODE) db.run(`UPDATE changes SET live = 1 WHERE ${AMONG}`, JSON.stringify(ids));
        else updateWaiting(node, (all) => all.filter((id) => !ids.includes(id)));
      },
      lastChange() {
        const [before = Number.MAX_SAFE_INTEGER] = waiting();
        return db.all<{ id: number }>('SELECT id FROM changes WHERE id < ? ORDER BY id DESC LIMIT 1', before)[0]?.id;
      },
      beginLoad: (changes) => kv.set(underWay, JSON.stringify(changes)),
      endLoad: () => kv.delete(underWay),
      interrupted: () => JSON.parse(kv.get(underWay) ?? '[]') as InterruptedChange[],
    };
  }

  function store(edits: readonly Edit[]): void {
    for (const { kind, key, after } of edits) {
      if (after) db.run('REPLACE INTO entities (kind, key, value) VALUES (?, ?, ?)', kind, key, JSON.stringify(after));
      else db.run('DELETE FROM entities WHERE kind = ? AND key = ?', kind, key);
      if (kind === 'node' && !after) updateWaiting(key, () => []);
    }
  }

  return {
    on,
    store,
    state() {
      const rows = db.all<{ kind: Kind; key: string; value: string }>('SELECT kind, key, value FROM entities');
      const entries = rows.map(({ kind, key, value }) => ({ kind, key, value: parseEntity(kind, JSON.parse(value)) }));
      return withEntries(EMPTY_STATE, entries);
    },
    commit: (change, waitingOn) =>
      db.transaction(() => {
        store(change.edits);
        const { at, by, command, role, undoes = null, restore = false, edits } = change;
        const sql =
          'INSERT INTO changes (at, by, command, role, undoes, restore, live, edits) VALUES (?, ?, ?, ?, ?, ?, ?, ?)';
        const { lastInsertRowid } = db.run(
          sql,
          at,
          by,
          command,
          role,
          undoes,
          Number(restore),
          Number(!waitingOn.includes(LOCAL_NODE)),
          JSON.stringify(edits),
        );
        const id = Number(lastInsertRowid);
        for (const node of waitingOn) if (node !== LOCAL_NODE) updateWaiting(node, (ids) => [...ids, id]);
        return { ...change, id, live: waitingOn.length === 0 };
      }),
    get: (id) => select('WHERE id = ?', id)[0],
    recent: (limit) => select('ORDER BY id DESC LIMIT ?', limit),
    after: (id) => select('WHERE id > ? ORDER BY id', id),
  };
}

function changeOf(row: ChangeRow, waitingOnRemote: ReadonlySet<number>): Change {
  const edits = (JSON.parse(row.edits) as Edit[]).map(
    ({ kind, key, before, after }) =>
      ({
        kind,
        key,
        before: before && parseEntity(kind, before),
        after: after && parseEntity(kind, after),
      }) as Edit,
  );
  return {
    ...row,
    edits,
    live: row.live === 1 && !waitingOnRemote.has(row.id),
    restore: row.restore === 1,
    undoes: row.undoes ?? undefined,
  };
}
