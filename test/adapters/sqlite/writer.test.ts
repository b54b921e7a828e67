import { statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Connection } from '../../../adapters/sqlite/connection.ts';
import { Writer } from '../../../adapters/sqlite/writer.ts';
import { StorageUnwritable } from '../../../core/storage.ts';
import { SEEDED } from '../../support/properties.ts';
import { scratchDirectory } from '../../support/servers.ts';

/** Real SQLite, whose file can be made to refuse writes. */
function world() {
  const [memory, file] = [new Connection(':memory:'), new Connection(':memory:')];
  for (const { sqlite } of [memory, file])
    sqlite.exec('CREATE TABLE rows (id INTEGER PRIMARY KEY AUTOINCREMENT); CREATE TABLE uptime (id)');
  const writer = new Writer(file, () => memory, { warn() {} });
  return {
    memory,
    file,
    writer,
    refuse: (on) => file.sqlite.pragma(`query_only = ${on}`),
    add: () => writer.run('INSERT INTO rows DEFAULT VALUES').lastInsertRowid,
  };
}

const idsIn = (connection) => connection.all('SELECT id FROM rows').map(({ id }) => id);
const addHistory = (file) => file.run('INSERT INTO uptime DEFAULT VALUES');
const historyIn = (file) => file.all('SELECT id FROM uptime').length;

test('whatever was accepted is readable at once, and stored once the file takes it; nothing else is', () => {
  const step = fc.constantFrom('break', 'mend', 'write', 'durable', 'throw', 'nested throw', 'flush');
  const fail = () => {
    throw new Error('The work failed');
  };
  const property = fc.property(fc.array(step, { maxLength: 30 }), (steps) => {
    const { memory, file, writer, refuse, add } = world();
    const accepted = [];
    let broken = false;
    const addAndFail = () => expect(() => writer.transaction(() => fail(add()))).toThrow('The work failed');
    for (const name of steps) {
      if (name === 'break' || name === 'mend') broken = name === 'break';
      refuse(broken);
      if (name === 'write') accepted.push(add());
      if (name === 'throw') addAndFail();
      if (name === 'nested throw')
        accepted.push(...writer.transaction(() => [add(), void addAndFail(), add()].filter(Boolean)));
      if (name === 'flush') writer.flush();
      if (name === 'durable') {
        const durably = () => writer.transaction(add, { durable: true });
        if (broken) expect(durably).toThrow(StorageUnwritable);
        else accepted.push(durably());
        expect(Boolean(writer.problem)).toBe(broken);
      }
      expect(idsIn(memory)).toEqual(accepted);
      expect(idsIn(file)).toEqual(accepted.slice(0, accepted.length - writer.heldWrites));
      if (!writer.problem) expect(writer.heldWrites).toBe(0);
    }
    refuse(false);
    writer.flush();
    expect(idsIn(file)).toEqual(accepted);
    for (const { sqlite } of [memory, file]) sqlite.close();
  });
  fc.assert(property, SEEDED);
});

test('a write that changes nothing is not held, and does not pass for a disk that works', () => {
  const { writer, refuse, add } = world();
  const changeNothing = () => writer.run('DELETE FROM rows WHERE id < 0');
  refuse(true);
  expect(() => writer.transaction(add, { durable: true })).toThrow(StorageUnwritable);
  refuse(false);
  changeNothing();
  expect(writer.problem).toBeDefined();
  refuse(true);
  add();
  changeNothing();
  expect(writer.heldWrites).toBe(1);
});

test('history is held up to a limit, and other writes beyond it', () => {
  const { writer, refuse, add } = world();
  refuse(true);
  for (let slot = 0; slot < 6000; slot++) writer.writeHistory(addHistory);
  add();
  expect(writer.heldWrites).toBe(5001);
});

test('a durable transaction keeps its history, however much is held', () => {
  const { file, writer, refuse } = world();
  refuse(true);
  for (let slot = 0; slot < 6000; slot++) writer.writeHistory(addHistory);
  refuse(false);
  writer.transaction(() => writer.writeHistory(addHistory), { durable: true });
  expect(historyIn(file)).toBe(5001);
});

test('a long failure keeps no list of its writes, and the file still gets their result', () => {
  const { memory, file, writer, refuse, add } = world();
  refuse(true);
  writer.writeHistory(addHistory);
  for (let id = 1; id <= 6000; id++) {
    add();
    writer.run('DELETE FROM rows WHERE id = ?', id - 2);
  }
  refuse(false);
  expect([writer.flush(), writer.heldWrites, writer.takeUndoneEdit()]).toEqual([undefined, 0, false]);
  expect(file.get('SELECT total_changes() AS changes').changes).toBeLessThan(10);
  add();
  expect([idsIn(memory), idsIn(file), historyIn(file)]).toEqual([[5999, 6000, 6001], [5999, 6000, 6001], 1]);
});

test('history that the file can never take costs no other write, and is no problem of the file', () => {
  const { file, writer, add } = world();
  writer.transaction(() => {
    writer.writeHistory(() => JSON.parse('garbled'));
    writer.writeHistory(addHistory);
    add();
  });
  expect([writer.problem, idsIn(file), historyIn(file)]).toEqual([undefined, [1], 1]);
});

test('a large commit stays in the log, and the next one moves it into the file', () => {
  const path = join(scratchDirectory(), 'large.db');
  const [memory, file] = [new Connection(':memory:'), new Connection(path)];
  file.sqlite.pragma('journal_mode = WAL');
  for (const { sqlite } of [memory, file]) sqlite.exec('CREATE TABLE rows (text)');
  const writer = new Writer(file, () => memory, { warn() {} });
  const add = () => writer.run('INSERT INTO rows VALUES (?)', 'x'.repeat(1000));

  writer.transaction(() => Array.from({ length: 6000 }, add));
  expect(statSync(path).size).toBeLessThan(100_000);
  add();
  expect(statSync(path).size).toBeGreaterThan(6_000_000);
  file.sqlite.close();
});
