import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { eventually, freePort, scratchDirectory } from './servers.ts';

const ONE_THREAD = `
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer

class Handler(BaseHTTPRequestHandler):
    protocol_version = 'HTTP/1.1'

    def do_GET(self):
        body = b'' if self.path == '/empty' else b'python'
        self.send_response(200)
        self.send_header('Content-Length', len(body))
        self.end_headers()
        self.wfile.write(body)

HTTPServer(('127.0.0.1', int(sys.argv[1])), Handler).serve_forever()
`;

/** Python's own server, which serves one connection at a time and keeps it alive. */
export function startPython(python) {
  return startProgram('', (port) => [python, '-c', ONE_THREAD, String(port)]);
}

/** nginx over TLS. It answers 200, except for a 503 at /broken. */
export function startNginx(nginx, { certFile, keyFile }) {
  return startNginxWith(
    nginx,
    'https://',
    (listen) => `server { listen ${listen} ssl;
    ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
    location / { return 200 nginx; }
    location /broken { return 503; } }`,
  );
}

/** nginx over TLS, which refuses a handshake that does not ask for this name. It answers with the name. */
export function startNamedNginx(nginx, name, { certFile, keyFile }) {
  return startNginxWith(
    nginx,
    'https://',
    (listen) => `server { listen ${listen} ssl default_server; ssl_reject_handshake on; }
    server { listen ${listen} ssl; server_name ${name};
      ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
      return 200 $ssl_server_name; }`,
  );
}

/** nginx with the folders /docs and /site/docs. Asked for a folder without its slash, it redirects to its own port. */
export function startFileNginx(nginx) {
  const root = scratchDirectory();
  for (const folder of ['docs', 'site/docs']) {
    mkdirSync(join(root, folder), { recursive: true });
    writeFileSync(join(root, folder, 'index.html'), folder);
  }
  return startNginxWith(nginx, '', (listen) => `server { listen ${listen}; root ${root}; }`);
}

/** nginx, which answers with the path as it has read it. */
export function startPathNginx(nginx) {
  return startNginxWith(nginx, '', (listen) => `server { listen ${listen}; return 200 $uri; }`);
}

function startNginxWith({ root, env }, scheme, serversFor) {
  const directory = scratchDirectory();
  const commandFor = (port) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path .;`);
    const config = `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; ${temporary.join(' ')} ${serversFor(`127.0.0.1:${port}`)} }`;
    writeFileSync(join(directory, 'nginx.conf'), config);
    return [join(root, 'usr/sbin/nginx'), '-p', directory, '-c', 'nginx.conf', '-e', 'stderr'];
  };
  return startProgram(scheme, commandFor, env);
}

/** Go's gRPC server, which speaks only HTTP/2. Without a certificate, that is h2c. */
export function startGrpc(bin, certificate = undefined) {
  const keyPair = certificate ? [certificate.certFile, certificate.keyFile] : [];
  return startProgram(certificate ? 'https://' : 'h2c://', (port) => [bin, 'serve', `127.0.0.1:${port}`, ...keyPair]);
}

/** Makes each kind of call with Go's gRPC client, through Caddy, and resolves to the status of each. */
export async function callGrpc(bin, { ports }, url, ...authorization) {
  const { protocol, host } = new URL(url);
  const [port, transport] = protocol === 'https:' ? [ports.https, 'tls'] : [ports.http, 'plain'];
  const args = ['call', `127.0.0.1:${port}`, host, transport, ...authorization];
  return JSON.parse((await promisify(execFile)(bin, args, { env: {} })).stdout);
}

/** Ends its lines without a carriage return, as small devices do. Go's parser takes that, and Node's does not. */
export async function startBareLineFeeds() {
  const port = await freePort();
  const server = net.createServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket.end('HTTP/1.0 200 OK\nContent-Length: 4\n\nbare')),
  );
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => void server.close();
  onTestFinished(stop);
  return { address: `127.0.0.1:${port}`, stop };
}

async function startProgram(scheme, commandFor, env = {}) {
  const port = await freePort();
  const [file, ...args] = commandFor(port);
  const child = spawn(file, args, { env: { ...process.env, ...env }, stdio: 'ignore' });
  const stop = async () => child.kill('SIGKILL') && once(child, 'exit');
  onTestFinished(stop);
  await eventually(async () => {
    const socket = net.connect(port, '127.0.0.1');
    await once(socket, 'connect').finally(() => socket.destroy());
  });
  return { address: `${scheme}127.0.0.1:${port}`, signal: (name) => child.kill(name), stop };
}
