import { chmodSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { ownCaddy } from '../../support/binaries.ts';
import { hasRealUsers, hasSshd } from '../../support/nodes.ts';
import { eventually } from '../../support/servers.ts';
import { nodeWorld, probeOf, serve } from './world.ts';

describe.skipIf(!hasSshd || !hasRealUsers || !ownCaddy)('with real users', { tags: ['full'] }, () => {
  test.each(['same', 'separate'])('all works for the %s SSH user, and a stranger is kept out', async (users) => {
    const { node, connect, remote } = await nodeWorld({ users });
    const [edge, app, requests] = [connect(), await node.startApp(), []];
    await serve(edge, [app.address], { base: setSwitch('crowdsec', true)(EMPTY_STATE) });
    edge.log.onRequest(({ request }) => requests.push(request.status));
    await edge.log.catchUp();
    await edge.banFiles.set(new Set(['127.0.0.9']));
    await node.visit('http://g0.lan/', { from: '127.0.0.9' });
    await eventually(() => expect(requests).toEqual([403]));
    expect(edge.log.status()).toEqual([]);
    expect(await probeOf(edge, app.address).runThroughCaddy()).toMatchObject({ status: 200 });
    expect((await remote.diagnose(node.entity())).broken).toBeUndefined();

    const socket = join(node.dir, 'probe.sock');
    const mayOpen = (user) =>
      node.machine.run('setpriv', `--reuid=${user}`, `--regid=${user}`, '--init-groups', 'test', '-w', socket).then(
        () => true,
        () => false,
      );
    expect([await mayOpen('gatehouse'), await mayOpen('stranger')]).toEqual([users === 'separate', false]);
    expect(statSync(socket).mode & 0o007).toBe(0);
  });

  test('the diagnosis names a log, socket or directory that is closed to the SSH user', async () => {
    const { node, connect, remote } = await nodeWorld({ users: 'separate' });
    await serve(connect(), [(await node.startApp()).address]);
    const problemWith = async (path, mode) => {
      chmodSync(path, mode);
      return (await remote.diagnose(node.entity())).broken.problem;
    };
    await node.visit('http://g0.lan/');
    expect(await problemWith(join(node.dir, 'requests.log'), 0o600)).toMatch(/cannot read Caddy's log/);
    expect(await problemWith(node.socket, 0o600)).toMatch(/cannot open/);
    expect(await problemWith(node.dir, 0o700)).toMatch(/may not enter/);
  });
});
