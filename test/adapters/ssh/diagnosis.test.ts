import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeKeyPair } from '../../../adapters/ssh/keys.ts';
import { NodeUnreachable } from '../../../core/nodes/remote.ts';
import { hasSshd } from '../../support/nodes.ts';
import { freePort } from '../../support/servers.ts';
import { nodeWorld } from './world.ts';

const STEPS = ['connect', 'host key', 'sign in', 'admin API', 'directory', 'forwarding'];

async function expectBroken({ remote, node }, step, problem, changes = {}) {
  const { passed, broken } = await remote.diagnose({ ...node.entity(), ...changes });
  expect(broken).toMatchObject({ step, problem: expect.stringMatching(problem) });
  expect(passed.map((each) => each.step)).toEqual(STEPS.slice(0, STEPS.indexOf(step)));
  return broken.fix;
}

describe.skipIf(!hasSshd)('the diagnosis of a node', () => {
  test('passes a good one, and names the first step that breaks', async () => {
    const world = await nodeWorld();
    const { node, remote } = world;
    expect(await remote.diagnose(node.entity())).toEqual({
      passed: STEPS.map((step) => ({ step, detail: expect.any(String) })),
    });

    writeFileSync(join(node.dir, 'file'), '');
    await expectBroken(world, 'directory', /cannot write to/, { dir: join(node.dir, 'file/below') });
    const missing = join(node.dir, 'none.sock');
    expect(await expectBroken(world, 'admin API', /^Nothing listens/, { admin: missing })).toContain(`unix/${missing}`);
    await expectBroken(world, 'admin API', /^Nothing listens/, { admin: `127.0.0.1:${await freePort()}` });
    await node.stopCaddy();
    expect(await expectBroken(world, 'admin API', /cannot open/)).toMatch(/^Check that Caddy runs/);
    node.authorize(makeKeyPair().publicKey);
    await expectBroken(world, 'sign in', /does not accept the bot's key/);
    await expectBroken(world, 'host key', /has changed to SHA256:/, { host_key: 'ssh-ed25519 AAAA' });
    const address = `ssh://caddy@127.0.0.1:${await freePort()}`;
    await expectBroken(world, 'connect', /^Nothing listens on its SSH port/, { address });
    await expect(remote.readHostKey(address)).rejects.toThrow(NodeUnreachable);
  });

  test.each([
    ['AllowTcpForwarding no', 'admin API', /does not allow/],
    ['PermitOpen 127.0.0.1:1', 'admin API', /does not allow/],
    ['AllowStreamLocalForwarding no', 'admin API', /cannot open/],
    ['MaxSessions 0', 'directory', /^SFTP does not work/],
    ['PermitOpen [DIR/admin.sock]:*', 'forwarding', /does not allow/],
  ])('finds %s', { tags: ['full'] }, async (setting, step, problem) => {
    await expectBroken(await nodeWorld({ sshdConfig: (dir) => [setting.replace('DIR', dir)] }), step, problem);
  });
});
