import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { makeKeyPair } from '../../../adapters/ssh/keys.ts';
import { diff } from '../../../core/model/edits.ts';
import { unreadableSecrets } from '../../../core/model/sealed.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { MASK, Redactor } from '../../../core/secrets.ts';
import { refuseLosingSshKey, SshKey } from '../../../core/system/ssh-key.ts';
import { Vault } from '../../../core/vault.ts';
import { filesContaining } from '../../support/leaks.ts';
import { backupWorld } from '../backup/world.ts';

function keyOf({ changes, vault }, redactor = new Redactor()) {
  const key = new SshKey(EMPTY_STATE, async () => makeKeyPair(), vault, redactor);
  key.storeIn(changes);
  return key;
}

test('the key is made once, at first need, and is stored only sealed', async () => {
  const [world, redactor] = [backupWorld(), new Redactor()];
  const key = keyOf(world, redactor);
  expect(key.privateKey()).toBeUndefined();
  const [first, second] = await Promise.all([key.publicKey(), key.publicKey()]);
  expect(first).toMatch(/^ssh-ed25519 \S{68} gatehouse$/);
  expect([second, await keyOf(world).publicKey()]).toEqual([first, first]);
  expect([world.journal.recent(9), world.journal.state().ssh_key.size]).toEqual([[], 1]);
  expect(redactor.mask(key.privateKey())).toBe(MASK);
  expect(filesContaining(world.layout.root, first)).not.toEqual([]);
  expect(filesContaining(world.layout.root, key.privateKey().split('\n')[3])).toEqual([]);
});

test("a restore brings the archive's key, and keeps today's if it has none", async () => {
  const world = backupWorld();
  const key = keyOf(world);
  const without = await world.take();
  const archived = await key.publicKey();
  world.clock.time += 60_000;
  const withKey = await world.take();
  await world.become(EMPTY_STATE);
  const today = await key.publicKey();
  expect(today).not.toBe(archived);

  await world.restore(without);
  expect(await key.publicKey()).toBe(today);
  await world.restore(withKey);
  expect(await key.publicKey()).toBe(archived);
});

test('under another master key it is reported as unreadable, and asking for it makes a new one', async () => {
  const world = backupWorld();
  const old = await keyOf(world).publicKey();
  const vault = new Vault(randomBytes(32));
  const key = keyOf({ ...world, vault });
  expect(unreadableSecrets(world.changes.state, vault)).toEqual([{ kind: 'ssh_key', key: 'gatehouse' }]);
  expect(key.privateKey()).toBeUndefined();
  expect(await key.publicKey()).not.toBe(old);
  expect(unreadableSecrets(world.changes.state, vault)).toEqual([]);
  expect(world.journal.recent(9)).toMatchObject([{ edits: [{ before: { public_key: old } }] }]);
});

test('it cannot be removed while there are nodes', async () => {
  const world = backupWorld();
  await keyOf(world).publicKey();
  const removal = diff(world.changes.state, EMPTY_STATE);
  await expect(refuseLosingSshKey(removal, EMPTY_STATE)).resolves.toBeUndefined();
  await expect(refuseLosingSshKey(removal, put(EMPTY_STATE, 'node', 'edge', {}))).rejects.toThrow(/know no other/);
});
