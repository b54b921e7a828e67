import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SharedDialDirectory } from '../../../adapters/caddy/dial-directory.ts';
import { CaddyFeatures } from '../../../adapters/caddy/features.ts';
import { localFiles } from '../../../adapters/files/local-files.ts';
import { MINUTE } from '../../../core/clock.ts';
import { CaddyRefused, CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { DialFileSync } from '../../../core/nodes/dial-file-sync.ts';
import { describeEachCaddy, ownCaddy } from '../../support/binaries.ts';
import { startCaddy } from '../../support/caddy.ts';
import { FakeClock } from '../../support/clock.ts';
import { scratchDirectory } from '../../support/servers.ts';

describeEachCaddy('$name', ({ bin }) => {
  test('is trusted with dial files only if it is new enough, and reads them where they are written', async () => {
    const [{ admin }, root] = [await startCaddy(bin), scratchDirectory()];
    const problemWith = (place) =>
      new SharedDialDirectory(localFiles, place, admin, new CaddyFeatures(admin))
        .verify()
        .catch(({ message }) => message);
    const directory = join(root, 'with space');
    if (bin !== ownCaddy?.bin) {
      expect([await problemWith({ directory }), existsSync(directory)]).toEqual(['it is older than 2.11.5', false]);
      return;
    }
    expect(await problemWith({ directory })).toBeUndefined();
    expect(await problemWith({ directory, asCaddyNames: join(root, 'not-shared') })).toContain('it cannot read');
    expect(await problemWith({ directory: join(root, '{env.HOME}') })).toContain('has a brace');
  });
});

const [A, B] = ['a', 'b'].map((letter) => `${letter.repeat(20)}-0`);
const naming = (...names) => names.map((name) => `{file./dial/${name}}`).join();

function syncWorld() {
  const [directory, clock] = [join(scratchDirectory(), 'dial'), new FakeClock()];
  const sync = new DialFileSync(new SharedDialDirectory(localFiles, { directory }), clock);
  return {
    ...{ directory, clock },
    apply: (files, running = '', load = undefined) => sync.apply(new Map(Object.entries(files)), running, load),
    onDisk: () =>
      Object.fromEntries(readdirSync(directory).map((name) => [name, readFileSync(join(directory, name), 'utf8')])),
  };
}

test('a Caddy of another user can read the files, whatever the umask', async () => {
  const { apply, directory } = syncWorld();
  const umask = process.umask(0o077);
  onTestFinished(() => void process.umask(umask));
  await apply({ [A]: 'a:1' });
  expect([directory, join(directory, A)].map((path) => statSync(path).mode & 0o777)).toEqual([0o755, 0o644]);
});

test('a load finds its new files in place, and those in use change only once it is accepted', async () => {
  const { apply, onDisk } = syncWorld();
  await apply({ [A]: 'a:1' });
  const next = { [A]: 'a:2', [B]: 'b:1' };
  await expect(apply(next, naming(A), () => Promise.reject(new CaddyRefused('no')))).rejects.toThrow('no');
  expect(onDisk()).toEqual({ [A]: 'a:1' });

  let duringLoad;
  const drifted = await apply(next, naming(A), async () => {
    duringLoad = onDisk();
  });
  expect([duringLoad, onDisk(), drifted]).toEqual([{ [A]: 'a:1', [B]: 'b:1' }, next, false]);
});

test('files outlast a load whose answer is lost, and go a minute after they are known to be of no use', async () => {
  const { apply, onDisk, clock } = syncWorld();
  await apply({ [A]: 'a:1' });
  await expect(apply({ [B]: 'b:1' }, naming(A), () => Promise.reject(new CaddyUnreachable('lost')))).rejects.toThrow();
  await apply({ [A]: 'a:1' });
  expect(Object.keys(onDisk())).toEqual([A, B]);
  await clock.advance(MINUTE);
  await apply({ [A]: 'a:1' });
  expect(Object.keys(onDisk())).toEqual([A]);

  await apply({});
  expect(Object.keys(onDisk())).toEqual([A]);
  await clock.advance(MINUTE);
  await apply({});
  expect(onDisk()).toEqual({});
});

test("what an earlier run left is removed, and other people's files are not", async () => {
  const { apply, onDisk, clock, directory } = syncWorld();
  mkdirSync(directory);
  for (const name of [B, `${A}.0a1b2c3d.new`, 'notes.txt']) writeFileSync(join(directory, name), 'x');
  await apply({ [A]: 'a:1' });
  await clock.advance(MINUTE);
  await apply({ [A]: 'a:1' });
  expect(onDisk()).toEqual({ [A]: 'a:1', 'notes.txt': 'x' });
});
