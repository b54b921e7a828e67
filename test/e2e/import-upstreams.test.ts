import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http2 from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { makeCertificate, serves, upload } from '../support/certificates.ts';
import { startImportRig } from '../support/import-rig.ts';
import { eventually, freePort, startApp, visit } from '../support/servers.ts';

const FULL = { tags: ['full'] };

/** Its queue is full, so a connection waits until it is given a line. Node cannot listen without accepting. */
const BUSY_SERVER = `import http.server, socket, sys
http.server.HTTPServer.request_queue_size = 0
server = http.server.ThreadingHTTPServer(('127.0.0.1', 0), http.server.BaseHTTPRequestHandler)
with socket.create_connection(server.server_address):
    print(server.server_port, flush=True)
    sys.stdin.readline()
server.socket.listen(50)
server.serve_forever()`;

describeEachCaddy('with $name', ({ bin }) => {
  test('h2c, a server name and a response timeout come over', FULL, async () => {
    const rig = await startImportRig(bin);
    const port = await freePort();
    const server = http2.createServer((request, response) => response.end(`HTTP/${request.httpVersion}`));
    await once(server.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const secure = await startApp('secure', { tls: makeCertificate(['nas.test']) });
    const silent = await startApp('silent', { handler: ({ url }) => url === '/slow' });
    const { left_behind } = await rig.import(`
      http://h2c.test {\nreverse_proxy h2c://127.0.0.1:${port}\n}
      http://sni.test {\nreverse_proxy ${secure.address} {\ntransport http {\ntls_insecure_skip_verify\ntls_server_name nas.test\n}\n}\n}
      http://slow.test {\nreverse_proxy ${silent.address} {\ntransport http {\nresponse_header_timeout 200ms\n}\n}\n}`);
    expect(left_behind).toEqual([]);
    expect((await rig.now({ url: 'http://h2c.test/' })).text).toBe('HTTP/2.0');
    await rig.now({ url: 'http://sni.test/page' });
    expect(secure.requests.find(({ url }) => url === '/page').servername).toBe('nas.test');
    expect((await rig.now({ url: 'http://slow.test/slow' })).status).toBe(504);
  });

  test("the sites in and beside a wildcard block use the wildcard's certificate", FULL, async () => {
    const { bot, app, ...rig } = await startImportRig(bin);
    const proxy = `reverse_proxy ${app.address}`;
    const { left_behind, skipped } = await rig.import(`
      *.home.test {\ntls internal\n@in host in.home.test\nhandle @in {\n${proxy}\n}\nhandle {\nabort\n}\n}
      beside.home.test {\n${proxy}\n}`);
    expect([...left_behind, ...skipped]).toEqual([]);
    for (const name of ['in', 'beside']) {
      const answer = await eventually(() => visit(`https://${name}.home.test/`, { port: bot.ports.https }));
      expect([answer.app, answer.certificate.subjectAltName]).toEqual(['app', 'DNS:*.home.test']);
    }
  });

  test('a dial timeout comes over, and outlasts the usual one', FULL, async () => {
    const rig = await startImportRig(bin);
    const busy = spawn('python3', ['-c', BUSY_SERVER], { stdio: ['pipe', 'pipe', 'ignore'] });
    onTestFinished(() => void busy.kill());
    const proxy = `reverse_proxy 127.0.0.1:${Number(await once(busy.stdout, 'data'))}`;
    const { left_behind } = await rig.import(`
      http://usual.test {\n${proxy}\n}
      http://patient.test {\n${proxy} {\ntransport http {\ndial_timeout 1m\n}\n}\n}`);
    expect(left_behind).toEqual([]);
    const patient = rig.now({ url: 'http://patient.test/' });
    expect((await rig.now({ url: 'http://usual.test/' })).status).toBeGreaterThan(501);
    busy.stdin.write('\n');
    // That server knows no method.
    expect((await patient).status).toBe(501);
  });

  test('a site with certificate files is whole only where an upload can serve it', FULL, async () => {
    const { bot, app, ...rig } = await startImportRig(bin);
    const [own, shared] = [makeCertificate(['a.test', 'www.a.test']), makeCertificate(['*.shared.test'])];
    await upload(bot, 'a.test', own);
    await upload(bot, '*.shared.test', shared);
    await bot.run('/cert add *.local.test tls=internal');
    const names = 'www.a.test, a.test, other.test, x.shared.test, x.local.test';
    const { left_behind } = await rig.import(`${names} {\ntls a.pem a.key\nreverse_proxy ${app.address}\n}`);
    expect(left_behind.flatMap(({ host }) => host ?? []).sort()).toEqual(['other.test', 'x.local.test']);
    for (const name of ['a.test', 'www.a.test']) await serves(bot, name, own);
    await serves(bot, 'x.shared.test', shared);
  });
});
