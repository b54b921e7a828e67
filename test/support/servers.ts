import { mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { WebSocketServer } from 'ws';

/** Retries an assertion until it holds. */
export function eventually(check, timeout = 20_000) {
  return vi.waitFor(check, { timeout, interval: 50 });
}

/** Removed when the test ends, unless `onFinished` registers the removal elsewhere. */
export function scratchDirectory(onFinished = onTestFinished) {
  const directory = mkdtempSync(join(tmpdir(), 'gh-'));
  onFinished(() => rmSync(directory, { recursive: true, force: true, maxRetries: 3 }));
  return directory;
}

// Below the range that the system hands out, so that no other socket takes a port while its server is stopped.
// Each of a run's workers, up to eight, has a block of its own.
const WORKER = Number(process.env.VITEST_POOL_ID) - 1;
const BLOCK = { first: 12_000 + (process.ppid % 20) * 1000 + WORKER * 125, size: 125 };
let portsTried = 0;

export async function freePort() {
  for (;;) {
    const port = BLOCK.first + (portsTried++ % BLOCK.size);
    const server = net.createServer();
    const free = await new Promise((resolve) =>
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => resolve(true)),
    );
    if (!free) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
}

/** An upstream that answers with its name and what it was sent, echoes WebSockets, and can be stopped and started. */
export async function startApp(
  name = 'app',
  {
    host = '127.0.0.1',
    tls = undefined,
    handler = undefined,
    port = undefined,
    listenOn = async (address) => address,
  } = {},
) {
  port ??= await freePort();
  const app = {
    port,
    address: `${tls ? 'https://' : ''}${host}:${port}`,
    requests: [],
    /** Replaces the usual answer. Return false to fall back to it. */
    handler,
    async start() {
      const address = await listenOn({ port, host });
      await new Promise((resolve) => server.listen(address, resolve));
    },
    async stop() {
      for (const client of sockets.clients) client.terminate();
      const closed = new Promise((resolve) => server.close(resolve));
      for (const connection of connections) connection.destroy();
      await closed;
    },
  };
  const answer = (request, response) => {
    app.requests.push({
      method: request.method,
      url: request.url,
      headers: request.headers,
      servername: request.socket.servername,
    });
    if (app.handler && app.handler(request, response) !== false) return;
    request.resume().on('end', () => {
      response.setHeader('content-type', 'application/json');
      response.end(JSON.stringify({ name, url: request.url, headers: request.headers }));
    });
  };
  const server = tls ? https.createServer(tls, answer) : http.createServer(answer);
  server.keepAliveTimeout = 60_000;
  // `closeAllConnections` would miss one that is still in its TLS handshake.
  const connections = new Set();
  server.on('connection', (socket) => connections.add(socket.once('close', () => connections.delete(socket))));
  const sockets = new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(`${name}: ${data}`)),
  );
  await app.start();
  onTestFinished(() => app.stop());
  return app;
}

/** One request on a connection of its own, to loopback whatever the URL's name. */
export function visit(url, { port, body = undefined, from = undefined, ...options }) {
  const { protocol, hostname, pathname, search } = new URL(url);
  return new Promise((resolve, reject) => {
    const request = (protocol === 'https:' ? https : http).request(
      {
        host: '127.0.0.1',
        port,
        path: pathname + search,
        servername: hostname,
        localAddress: from,
        agent: false,
        rejectUnauthorized: false,
        ...options,
        headers: { host: hostname, ...options.headers },
      },
      async (response) => {
        const certificate = response.socket.getPeerX509Certificate?.();
        const bytes = Buffer.concat(await response.toArray().catch(() => []));
        const text = bytes.toString();
        const echo = text.startsWith('{"name"') ? JSON.parse(text) : undefined;
        resolve({
          status: response.statusCode,
          headers: response.headers,
          bytes,
          text,
          echo,
          app: echo?.name,
          certificate,
        });
      },
    );
    request.on('error', reject).end(body);
  });
}
