import { randomBytes } from 'node:crypto';
import { appendFileSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PolledTail } from '../../../adapters/caddy/polled-tail.ts';
import { localFiles } from '../../../adapters/files/local-files.ts';
import { hasSshd } from '../../support/nodes.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';
import { isBack, nodeWorld } from './world.ts';

async function overSftp() {
  const { node, connect } = await nodeWorld();
  const edge = connect();
  return { node, edge, files: edge.files, dir: node.dir };
}

const here = async () => ({ files: localFiles, dir: scratchDirectory() });

test.for([
  ['here', here],
  ['over SFTP', overSftp],
])('files behave alike %s', async ([, begin], { skip }) => {
  skip(begin === overSftp && !hasSshd);
  const { files, dir } = await begin();
  const [folder, file, other] = ['a/b', 'a/b/né', 'a/b/other'].map((path) => join(dir, path));
  await Promise.all([files.makeDirectory(folder, 0o700), files.makeDirectory(folder, 0o700)]);
  expect(await files.stat(folder)).toMatchObject({ kind: 'directory', mode: 0o700 });

  const large = randomBytes(300_000);
  await files.write(file, 'old');
  const opened = await files.open(file);
  await files.replace(file, large, 0o660);
  expect((await files.read(file)).equals(large)).toBe(true);
  expect(await files.stat(file)).toMatchObject({ kind: 'file', size: large.length, mode: 0o660 });
  expect([await opened.size(), await opened.read(Buffer.alloc(9), 1)]).toEqual([3, 2]);
  await opened.close();

  await files.write(other, '');
  await files.rename(other, file);
  expect(await files.read(file)).toHaveLength(0);
  await expect(files.replace(folder, '', 0o600)).rejects.toThrow();
  expect(readdirSync(join(dir, 'a'))).toEqual(['b']);
  await expect(files.removeEmptyDirectory(folder)).rejects.toThrow();

  const kept = join(dir, 'kept');
  await files.makeDirectory(kept);
  await files.write(join(kept, 'file'), '');
  symlinkSync(kept, other);
  expect((await files.list(folder)).map(({ name, kind }) => `${name} ${kind}`).sort()).toEqual([
    'né file',
    'other other',
  ]);
  await files.removeDirectory(join(dir, 'a'));
  expect(readdirSync(kept)).toEqual(['file']);
  expect(await files.stat(file)).toBeUndefined();
  await expect(files.read(file)).rejects.toMatchObject({ code: 'ENOENT' });
  await Promise.all([files.remove(file), files.removeDirectory(folder)]);
});

function follow({ files, dir }, options = {}) {
  const [path, lines] = [join(dir, 'caddy.log'), []];
  const tail = new PolledTail(files, path, (line) => lines.push(line), { backlog: 0, every: 3_600_000, ...options });
  onTestFinished(() => tail.close());
  const rotate = (stamp) => renameSync(path, join(dir, `caddy-${stamp}.log`));
  return { path, lines, tail, rotate };
}

describe('a polled log', () => {
  test.skipIf(!hasSshd)('loses and repeats no line across rotations while the link is down', async () => {
    const world = await overSftp();
    const { path, lines, tail, rotate } = follow(world);
    writeFileSync(path, 'long ago\n');
    rotate(1);
    writeFileSync(path, 'before the start\n');
    await tail.poll();
    appendFileSync(path, 'one\ntw');
    await tail.poll();

    world.node.dropConnections();
    await tail.poll();
    appendFileSync(path, 'o\n');
    rotate(2);
    writeFileSync(path, 'three\n');
    rotate(3);
    writeFileSync(path, 'four, which is longer than the first file was\n');
    await isBack(world.edge);
    await tail.poll();
    writeFileSync(path, 'five\n');
    await tail.poll();
    expect(lines).toEqual(['one', 'two', 'three', 'four, which is longer than the first file was', 'five']);
    expect(tail.problem).toBeUndefined();
  });

  test('goes on by itself, and opens nothing while nothing is written', async () => {
    const files = { ...localFiles, open: vi.fn(localFiles.open) };
    const { path, lines, tail } = follow({ files, dir: scratchDirectory() }, { every: 10 });
    await tail.poll();
    writeFileSync(path, 'first\n');
    await eventually(() => expect(lines).toEqual(['first']));
    await tail.poll();
    files.open.mockClear();
    await tail.poll();
    expect(files.open).not.toHaveBeenCalled();
  });

  test('skips what was written during a long gap, if it is told to', async () => {
    const { path, lines, tail } = follow(await here(), { longestGap: 60_000 });
    await tail.poll();
    const later = performance.now() + 61_000;
    const now = vi.spyOn(performance, 'now').mockReturnValue(later);
    onTestFinished(() => now.mockRestore());
    for (const line of ['stale\n', 'fresh\n']) {
      appendFileSync(path, line);
      await tail.poll();
    }
    expect(lines).toEqual(['fresh']);
  });
});

test.skipIf(!hasSshd)('a file with no end is given up, and the link goes on working', async () => {
  const { files, dir } = await overSftp();
  symlinkSync('/dev/zero', join(dir, 'endless'));
  await expect(files.read(join(dir, 'endless'))).rejects.toMatchObject({ code: 'EFBIG' });
  expect(await files.stat(dir)).toMatchObject({ kind: 'directory' });
});
