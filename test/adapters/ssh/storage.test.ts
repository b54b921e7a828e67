import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { storageLocator } from '../../../adapters/caddy/storage-location.ts';
import { systemClock } from '../../../core/clock.ts';
import { filesIn, writeFiles } from '../../core/backup/world.ts';
import { describeEachCaddy, newestCaddy, ownCaddy } from '../../support/binaries.ts';
import { ROOT } from '../../support/node-storage.ts';
import { hasRealUsers, hasSshd } from '../../support/nodes.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';
import { nodeWorld, serve } from './world.ts';

const ARCHIVED = { [ROOT]: 'the archived root', 'certificates/ca/a/a.crt': 'a certificate' };

function archived() {
  const directory = scratchDirectory();
  writeFiles(directory, ARCHIVED);
  return directory;
}

async function begin(options) {
  const { node, connect } = await nodeWorld(options);
  const connection = connect();
  await serve(connection, []);
  const directory = options.env ? join(node.storage, '../.local/share/caddy') : node.storage;
  // Newer Caddys tidy their storage just after the first load.
  const isTidy = () =>
    existsSync(join(directory, 'last_clean.json')) && readdirSync(join(directory, 'locks')).length === 0;
  if ((options.bin ?? newestCaddy.bin) === ownCaddy?.bin) await eventually(() => expect(isTidy()).toBe(true));
  return { node, directory, storage: connection.storage };
}

describe.skipIf(!hasSshd)("a node's storage over SFTP", { tags: ['full'] }, () => {
  describeEachCaddy('with $name', ({ bin }) => {
    test('is found under HOME, copied also while Caddy hangs, and restored in a way that can be taken back', async () => {
      const { node, directory, storage } = await begin({ bin, env: { XDG_DATA_HOME: '' } });
      const [before, copy] = [filesIn(directory), scratchDirectory()];
      expect(await storage.install(archived())).toBe(2);
      expect(filesIn(directory)).toMatchObject(ARCHIVED);
      await storage.rollBack();
      expect(filesIn(directory)).toEqual(before);
      node.hang();
      expect(await storage.copyTo(copy)).toEqual([]);
      expect(readFileSync(join(copy, ROOT), 'utf8')).toBe(before[ROOT]);
    });
  });

  test.skipIf(!hasRealUsers)("is made again for Caddy's user", async () => {
    const { node, storage } = await begin({ users: 'same' });
    const { uid } = statSync(node.storage);
    rmSync(node.storage, { recursive: true });
    await storage.install(archived());
    await storage.keep();
    expect(filesIn(node.storage)).toEqual(ARCHIVED);
    expect(statSync(join(node.storage, ROOT))).toMatchObject({ uid, mode: 0o100600 });
  });

  test.skipIf(!hasRealUsers)('is closed to another SSH user, which is said', async () => {
    const { node, storage } = await begin({ users: 'separate' });
    expect(await storage.copyTo(scratchDirectory())).toEqual([`${node.storage} (EACCES)`]);
    await expect(storage.install(archived())).rejects.toThrow(/EACCES|permission denied/);
  });
});

test('a storage plugin is no directory', async () => {
  const admin = { get: async () => JSON.stringify({ storage: { module: 'redis' } }), adapt: undefined };
  await expect(storageLocator(admin, systemClock)()).rejects.toThrow('the module redis');
});
