import { once } from 'node:events';
import http2 from 'node:http2';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificate } from '../../support/certificates.ts';
import { hasNamespaces, hasSshd } from '../../support/nodes.ts';
import { eventually, freePort, startApp } from '../../support/servers.ts';
import { nodeWorld, probeOf, serve } from './world.ts';

describe.skipIf(!hasSshd)('a probe of a remote node', () => {
  test.skipIf(!hasNamespaces)('leaves from there, with its addresses and names', async () => {
    const { node, connect } = await nodeWorld({ hosts: { 'app.lan': '127.0.0.1' } });
    const [edge, there, here] = [connect(), await node.startApp(), await startApp()];
    const run = (address) => probeOf(edge, address).run();
    expect(await run(there.address)).toMatchObject({ status: 200, cause: undefined });
    expect(await run(`app.lan:${there.port}`)).toMatchObject({ status: 200 });
    expect((await run(here.address)).cause).toEqual({ kind: 'refused' });
    // The node's network has nothing but loopback.
    expect((await run('nowhere.invalid:80')).cause).toEqual({ kind: 'name' });
    await serve(edge, ['192.0.2.1:80']);
    expect((await run('192.0.2.1:80')).cause).toEqual({ kind: 'unreachable' });
    expect(here.requests).toEqual([]);
  });

  test('speaks TLS and h2c, and tells a hung app from one that hangs up', async () => {
    const { node, connect } = await nodeWorld();
    const edge = connect();
    const secure = await node.startApp('secure', { tls: makeCertificate(['app.lan']) });
    const unchecked = probeOf(edge, secure.address, { verifyTls: false, serverName: 'app.lan' });
    expect(await unchecked.run()).toMatchObject({ status: 200 });
    expect(secure.requests).toMatchObject([{ servername: 'app.lan' }]);
    expect((await probeOf(edge, secure.address, { verifyTls: true }).run()).cause.kind).toBe('certificate');
    await secure.stop();
    await eventually(async () => expect((await unchecked.run()).cause).toEqual({ kind: 'refused' }));

    const [h2c, port] = [http2.createServer((_request, response) => response.end()), await freePort()];
    await once(h2c.listen(await node.machine.listen({ host: '127.0.0.1', port })), 'listening');
    onTestFinished(() => void h2c.close());
    expect(await probeOf(edge, `h2c://127.0.0.1:${port}`).run()).toMatchObject({ status: 200 });

    const app = await node.startApp('app', { handler: (request) => void request.socket.destroy() });
    expect((await probeOf(edge, app.address).run()).cause).toEqual({ kind: 'closed' });
    app.handler = () => undefined;
    expect((await probeOf(edge, app.address, { timeout: 1000 }).run()).cause).toEqual({ kind: 'timeout' });
  });

  test.each(['http', 'https'])('notices the death of an %s app without asking', async (scheme) => {
    const { node, connect } = await nodeWorld();
    const app = await node.startApp('app', { tls: scheme === 'https' ? makeCertificate(['app.lan']) : undefined });
    const onHangUp = vi.fn();
    const probe = probeOf(connect(), app.address, { onHangUp, verifyTls: false });
    await eventually(async () => {
      await probe.run();
      expect(probe.mayServeOneConnection).toBe(false);
    });
    await probe.run();
    expect(onHangUp).not.toHaveBeenCalled();
    await app.stop();
    await eventually(() => expect(onHangUp).toHaveBeenCalled());
    expect((await probe.run()).cause).toEqual({ kind: 'refused' });
  });

  test('does not blame the app when SSH ends in the middle of a request', async () => {
    const { node, connect } = await nodeWorld();
    const app = await node.startApp('app', { handler: () => node.dropConnections() });
    expect(await probeOf(connect(), app.address).run()).toBeUndefined();
    expect(app.requests).toHaveLength(1);
  });

  test('goes through Caddy where PermitOpen allows only its sockets', async () => {
    const { node, connect } = await nodeWorld({
      sshdConfig: (dir) => [`PermitOpen [${dir}/admin.sock]:* [${dir}/probe.sock]:*`],
    });
    const [edge, app, unknown] = [connect(), await node.startApp(), await node.startApp()];
    await serve(edge, [app.address]);
    expect(await probeOf(edge, app.address).run()).toMatchObject({ status: 200 });
    expect(await probeOf(edge, unknown.address).run()).toBeUndefined();
  });
});
