import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { keptFilesIn } from '../../../adapters/archive/kept-files.ts';
import { sqliteApprovals } from '../../../adapters/sqlite/access.ts';
import { sqliteBackups } from '../../../adapters/sqlite/backups.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { dataPaths } from '../../../bot/data-paths.ts';
import { archiveFolder, localStorage } from '../../../bot/wiring/archives.ts';
import { Backups } from '../../../core/backup/backups.ts';
import { copyNodes } from '../../../core/backup/node-copies.ts';
import { NodeRestores } from '../../../core/backup/node-restores.ts';
import { Restores } from '../../../core/backup/restores.ts';
import { BackupSchedule } from '../../../core/backup/schedule.ts';
import { StorageSharing } from '../../../core/certificates/storage-sharing.ts';
import { Changes } from '../../../core/changes/changes.ts';
import { DAY, systemClock } from '../../../core/clock.ts';
import { fingerprint } from '../../../core/model/edits.ts';
import { setSetting } from '../../../core/model/setting.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { Vault } from '../../../core/vault.ts';
import { takingAll } from '../../support/one-node.ts';
import { scratchDirectory } from '../../support/servers.ts';

const ORIGIN = { by: 'Ann', command: '/test', role: 'admin' };

/** Backups on real files and a real database, with no Caddy. The schedule comes true at each midnight, UTC. */
export function backupWorld({ platforms = [], machines = {} } = {}) {
  const layout = dataPaths(scratchDirectory());
  const storage = join(layout.root, 'caddy');
  const db = new Database(layout.database).migrate();
  onTestFinished(() => db.close());
  const clock = { time: Date.UTC(2026, 0, 5, 12), now: () => clock.time, after: systemClock.after };
  const vault = new Vault(randomBytes(32));
  const archives = archiveFolder({ GATEHOUSE_LOCAL_NODE: true }, layout, { version: '1.2.3', commit: 'abc' }, vault);
  const [journal, kv, approvals] = [sqliteJournal(db), sqliteKeyValues(db), sqliteApprovals(db)];
  const caddy = {
    status: () => ({ condition: 'live' }),
    api: { localRoot: async () => undefined },
    storage: localStorage({ GATEHOUSE_LOCAL_NODE: true }, layout),
  };
  const nodes = new Nodes(takingAll(caddy), ({ name }) => takingAll(machines[name].connect(name)));
  const changes = new Changes(journal, db.transaction, nodes, [], clock);
  const [said, raised] = [[], new Set()];
  const alerts = { post: ({ reply, channel }) => said.push({ ...reply, channel }) };
  const ongoing = {
    raise: (name, notice) => raised.add(name) && alerts.post(notice),
    clear: (name) => raised.delete(name),
  };
  /** Each call gives one that remembers nothing, as after a restart. */
  const nodeRestores = () => new NodeRestores(nodes, keptFilesIn(layout.restoring), alerts, kv);
  const backups = new Backups(
    sqliteBackups(db),
    archives,
    clock,
    copyNodes(nodes, new StorageSharing(nodes, kv, clock), nodeRestores()),
  );
  const restores = new Restores(backups, archives, caddy.storage, nodeRestores(), changes, vault, alerts, kv);
  const cron = { nextRuns: () => [(Math.floor(clock.time / DAY) + 1) * DAY], schedule: () => () => {} };
  const chat = { alerts, ongoing, platforms };
  const schedule = () => new BackupSchedule(backups, archives, approvals, changes, cron, chat, kv, clock);
  /** Previews a restore, and resolves to a function that carries it out. */
  async function approve(path) {
    const { archive, edits } = await restores.preview(path);
    return () => restores.restore('it', path, { ...ORIGIN, approved: [fingerprint(edits), archive.checksum] });
  }
  return {
    ...{
      schedule,
      layout,
      storage,
      clock,
      vault,
      archives,
      journal,
      approvals,
      caddy,
      changes,
      said,
      raised,
      backups,
      restores,
      nodeRestores,
    },
    become: (state) => changes.apply(() => state, ORIGIN),
    set: (name, value) => changes.apply(setSetting(name, value), ORIGIN),
    take: async (kind = 'manual') => archives.pathOf((await backups.take(kind)).name),
    /** A new schedule each time, as after a restart. */
    tickAfter(delay) {
      clock.time += delay;
      return schedule().tick();
    },
    approve,
    restore: async (path) => (await approve(path))(),
  };
}

export function writeFiles(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

export function filesIn(root) {
  const paths = readdirSync(root, { recursive: true }).filter((path) => statSync(join(root, path)).isFile());
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(root, path), 'utf8')]));
}

/** Unpacks with plain tar, lets `change` at the files, and packs them again. */
export function repack(archive, change = (_directory) => {}, args = ['.']) {
  const [directory, packed] = [scratchDirectory(), join(scratchDirectory(), 'again.tar.gz')];
  execFileSync('tar', ['-xzf', archive, '-C', directory]);
  change(directory);
  execFileSync('tar', ['-czf', packed, '-C', directory, ...args], { stdio: 'ignore' });
  return packed;
}
