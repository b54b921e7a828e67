import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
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
export function startNginx({ root, env }, { certFile, keyFile }) {
  const directory = scratchDirectory();
  const commandFor = (port) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path .;`);
    const config = `daemon off; master_process off; pid nginx.pid; events {}
      http { access_log off; ${temporary.join(' ')}
        server { listen 127.0.0.1:${port} ssl; ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
          location / { return 200 nginx; }
          location /broken { return 503; } } }`;
    writeFileSync(join(directory, 'nginx.conf'), config);
    return [join(root, 'usr/sbin/nginx'), '-p', directory, '-c', 'nginx.conf', '-e', 'stderr'];
  };
  return startProgram('https://', commandFor, env);
}

/** Go's gRPC server over TLS, which speaks only HTTP/2. */
export function startGrpc(bin, { certFile, keyFile }) {
  return startProgram('https://', (port) => [bin, `127.0.0.1:${port}`, certFile, keyFile]);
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
