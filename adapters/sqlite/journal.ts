import type { Change, Journal } from '../../core/changes/journal.ts';
import { groupBy } from '../../core/collections.ts';
import type { Edit } from '../../core/model/edits.ts';
import { parseEntity } from '../../core/model/kinds.ts';
import { EMPTY_STATE, type Kind, type StateEntry, withEntries } from '../../core/model/state.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import { type InterruptedChange, keyOn, type NodeJournal } from '../../core/nodes/journal.ts';
import { mapInSlices } from '../../core/slices.ts';
import type { Database } from './database.ts';
import { sqliteKeyValues } from './key-values.ts';

type ChangeRow = Omit<Change, 'edits' | 'live' | 'restore'> & { live: number; restore: number };

interface EncodedEdit extends Pick<Edit, 'kind' | 'key'> {
  /** The entity after the edit, unless it was removed. */
  value: string | undefined;
  json: string;
}

interface EncodedEdits {
  each: EncodedEdit[];
  /** The list as JSON. As a string, it would be converted for the copy in memory and again for the file. */
  list: Buffer;
}

const LOAD_UNDER_WAY = 'load under way';
/** The numbers of the changes that each remote node lacks. Those that the local one lacks are the rows that are not `live`. */
const WAITING = 'changes that wait on nodes';
const AMONG = 'id IN (SELECT value FROM json_each(?))';

export interface EntityRow {
  kind: Kind;
  key: string;
  value: string;
}

export function entityRows(db: Database): EntityRow[] {
  return db.all('SELECT kind, key, value FROM entities');
}

export function entryOf({ kind, key, value }: EntityRow): StateEntry {
  return { kind, key, value: parseEntity(kind, JSON.parse(value)) };
}

export function sqliteJournal(db: Database): Journal {
  const kv = sqliteKeyValues(db);
  const waitingOnRemote = (): Map<string, number[]> =>
    new Map(JSON.parse(kv.get(WAITING) ?? '[]') as [string, number[]][]);

  const prepared = new WeakMap<readonly Edit[], EncodedEdits>();
  const encoded = (edits: readonly Edit[]): EncodedEdits => prepared.get(edits) ?? listed(edits.map(encode));

  /** They have yet to be checked, and given the fields that they predate. */
  function storedEdits(id: number): Edit[] {
    return JSON.parse(db.get<{ edits: string }>('SELECT edits FROM changes WHERE id = ?', id)?.edits ?? '[]') as Edit[];
  }

  function records(clauses: string, ...values: (number | string)[]): Omit<Change, 'edits'>[] {
    const waiting = new Set([...waitingOnRemote().values()].flat());
    return db
      .all<ChangeRow>(`SELECT id, at, by, command, role, undoes, restore, live FROM changes ${clauses}`, ...values)
      .map((row) => ({
        ...row,
        live: row.live === 1 && !waiting.has(row.id),
        restore: row.restore === 1,
        undoes: row.undoes ?? undefined,
      }));
  }

  /** One import can have megabytes of edits, which most readers of a list never look at. */
  function select(clauses: string, ...values: (number | string)[]): Change[] {
    return records(clauses, ...values).map((record) => {
      let edits: Edit[] | undefined;
      return {
        ...record,
        get edits() {
          edits ??= storedEdits(record.id).map(parseEdit);
          return edits;
        },
      };
    });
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

  function store(edits: readonly EncodedEdit[]): void {
    for (const { kind, key, value } of edits) {
      if (value) db.run('REPLACE INTO entities (kind, key, value) VALUES (?, ?, ?)', kind, key, value);
      else db.run('DELETE FROM entities WHERE kind = ? AND key = ?', kind, key);
      if (kind === 'node' && !value) updateWaiting(key, () => []);
    }
  }

  return {
    on,
    async prepare(edits) {
      prepared.set(edits, listed(await mapInSlices(edits, encode)));
    },
    store: (edits) => store(encoded(edits).each),
    state: () => withEntries(EMPTY_STATE, entityRows(db).map(entryOf)),
    commit: (change, waitingOn) =>
      db.transaction(() => {
        const { each, list } = encoded(change.edits);
        store(each);
        const { at, by, command, role, undoes = null, restore = false } = change;
        const sql =
          'INSERT INTO changes (at, by, command, role, undoes, restore, live, edits) VALUES (?, ?, ?, ?, ?, ?, ?, CAST(? AS TEXT))';
        const { lastInsertRowid } = db.run(
          sql,
          at,
          by,
          command,
          role,
          undoes,
          Number(restore),
          Number(!waitingOn.includes(LOCAL_NODE)),
          list,
        );
        const id = Number(lastInsertRowid);
        for (const node of waitingOn) if (node !== LOCAL_NODE) updateWaiting(node, (ids) => [...ids, id]);
        return { ...change, id, live: waitingOn.length === 0 };
      }),
    async get(id) {
      const [record] = records('WHERE id = ?', id);
      return record && { ...record, edits: await mapInSlices(storedEdits(id), parseEdit) };
    },
    recent: (limit) => select('ORDER BY id DESC LIMIT ?', limit),
    after: (id) => select('WHERE id > ? ORDER BY id', id),
    earlierVersions(limit) {
      const edits = records('ORDER BY id DESC LIMIT ?', limit).flatMap(({ id }) => storedEdits(id));
      const byKey = groupBy(edits, ({ key }) => key);
      return (kind, key) =>
        (byKey.get(key) ?? []).flatMap((edit) =>
          edit.kind === kind && edit.before ? [parseEntity(kind, edit.before)] : [],
        );
    },
  };
}

function parseEdit({ kind, key, before, after }: Edit): Edit {
  return { kind, key, before: before && parseEntity(kind, before), after: after && parseEntity(kind, after) } as Edit;
}

function encode(edit: Edit): EncodedEdit {
  return {
    kind: edit.kind,
    key: edit.key,
    value: edit.after && JSON.stringify(edit.after),
    json: JSON.stringify(edit),
  };
}

function listed(each: EncodedEdit[]): EncodedEdits {
  return { each, list: Buffer.from(`[${each.map(({ json }) => json).join()}]`) };
}
