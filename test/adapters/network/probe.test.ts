import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { httpProbes } from '../../../adapters/network/probe.ts';
import { BODY_LIMIT } from '../../../adapters/network/probe-request.ts';
import { Resolver } from '../../../adapters/network/resolver.ts';
import { ANY_BELOW_500 } from '../../../core/model/values/status-codes.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { eventually, freePort, startApp } from '../../support/servers.ts';

const USUAL = {
  host: 'app.lan',
  verifyTls: true,
  method: 'GET',
  path: '/',
  expect: ANY_BELOW_500,
  body: '',
  timeout: 20_000,
};
const probes = httpProbes({ lookup: new Resolver().lookup });

function open(address, spec = {}, onHangUp = () => {}, openProbe = probes) {
  const probe = openProbe({ ...USUAL, address, ...spec }, onHangUp);
  onTestFinished(() => probe.close());
  return probe;
}
const causeAt = async (...args) => (await open(...args).run()).cause;

/** On a busy machine, the first answer may come too late to show that the app can spare a connection. */
const passTrial = (probe) =>
  eventually(async () => {
    await probe.run();
    expect(probe.mayServeOneConnection).toBe(false);
  });

test('a probe asks as it was told to, by address or by name', async () => {
  const app = await startApp();
  expect(await open(`app.localhost:${app.port}`, { method: 'HEAD', path: '/up?x=1' }).run()).toMatchObject({
    status: 200,
    cause: undefined,
  });
  expect(app.requests).toMatchObject([{ method: 'HEAD', url: '/up?x=1', headers: { host: 'app.lan' } }]);
});

test('each way of failing has its cause', async () => {
  const app = await startApp();
  const secure = await startApp('secure', { tls: makeCertificate(['127.0.0.1']) });
  const nameless = httpProbes({
    lookup: (_name, _options, done) => done(Object.assign(new Error(), { code: 'ENOTFOUND' })),
  });
  expect(await causeAt(`127.0.0.1:${await freePort()}`)).toEqual({ kind: 'refused' });
  expect(await causeAt('gone.localhost:80', {}, () => {}, nameless)).toEqual({ kind: 'name' });
  expect((await causeAt(secure.address)).kind).toBe('certificate');
  expect(await causeAt(secure.address, { verifyTls: false })).toBeUndefined();
  expect(await causeAt(`https://${app.address}`)).toEqual({ kind: 'handshake', detail: 'it does not speak HTTPS' });
  expect(await causeAt(app.address, { expect: '204' })).toEqual({ kind: 'status', detail: '200' });
  expect(await causeAt(app.address, { body: 'absent' })).toEqual({ kind: 'body' });
  app.handler = (request) => request.socket.destroy();
  expect(await causeAt(app.address)).toEqual({ kind: 'closed' });
  app.handler = () => {};
  expect(await causeAt(app.address, { timeout: 100 })).toEqual({ kind: 'timeout' });
});

test('a redirect is not followed', async () => {
  const app = await startApp('app', {
    handler: (_request, response) => response.writeHead(302, { location: '/in' }).end(),
  });
  expect(await causeAt(app.address, { expect: '2xx' })).toEqual({ kind: 'status', detail: '302' });
  expect(app.requests).toHaveLength(1);
});

test('an endless body is read only so far', async () => {
  const app = await startApp('app', {
    handler: (_request, response) => void response.write(`early${'.'.repeat(2 * BODY_LIMIT)}late`),
  });
  expect(await causeAt(app.address, { body: 'early' })).toBeUndefined();
  expect(await causeAt(app.address, { body: 'late' })).toEqual({ kind: 'body' });
});

test('hung targets hold up no other', async () => {
  const [hung, app] = [await startApp('hung', { handler: () => {} }), await startApp()];
  const ended = vi.fn();
  for (let n = 0; n < 100; n++) void open(hung.address, { timeout: 60_000 }).run().then(ended);
  await eventually(() => expect(hung.requests).toHaveLength(100));
  expect(await causeAt(app.address)).toBeUndefined();
  expect(ended).not.toHaveBeenCalled();
});

test('a server that stops is heard hanging up', async () => {
  const [app, onHangUp] = [await startApp(), vi.fn()];
  await passTrial(open(app.address, {}, onHangUp));
  await app.stop();
  await eventually(() => expect(onHangUp).toHaveBeenCalledOnce());
});

test('a connection that the app closes for being idle is replaced without a request or a warning', async () => {
  const [sockets, onHangUp] = [[], vi.fn()];
  const app = await startApp('app', { handler: (request) => !sockets.push(request.socket) });
  const probe = open(app.address, {}, onHangUp);
  await passTrial(probe);
  const asked = app.requests.length;
  const replaced = once(sockets.at(-1).server, 'connection');
  sockets.at(-1).end();
  await replaced;
  expect([app.requests.length, onHangUp.mock.calls]).toEqual([asked, []]);
  await app.stop();
  await eventually(() => expect(onHangUp).toHaveBeenCalledOnce());
});

test('an app that serves one connection at a time is left with none', async () => {
  const queue = [];
  const serveNext = () => queue[0]?.on('data', () => queue[0].write('HTTP/1.1 204 OK\r\n\r\n')).resume();
  const server = net.createServer({ pauseOnConnect: true }, (socket) => {
    socket.on('error', () => {}).on('close', () => serveNext(queue.shift()));
    if (queue.push(socket) === 1) serveNext();
  });
  await once(server.listen(await freePort(), '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const probe = open(`127.0.0.1:${server.address().port}`);
  for (let check = 0; check < 3; check++) {
    expect(await probe.run()).toMatchObject({ status: 204 });
    await eventually(() => expect(queue).toHaveLength(0));
  }
  expect(probe.mayServeOneConnection).toBe(true);
});

test('what is given up is no failure', async () => {
  const hung = await startApp('hung', { handler: () => {} });
  const probe = open(hung.address);
  const running = probe.run();
  await eventually(() => expect(hung.requests).toHaveLength(1));
  await probe.connect();
  probe.abort();
  expect(await running).toBeUndefined();
});
