import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort, scratchDirectory } from './servers.ts';

/** One entry of `GET /containers/json`. A port is `[inside, published, bound to]`. */
export function container(name, { ports = [], networks = { bridge: '198.51.100.2' }, id = '', service = '' } = {}) {
  return {
    Id: id.padEnd(64, '0'),
    Names: [`/${name}`],
    Image: `${name}:latest`,
    Labels: service ? { 'com.docker.compose.service': service } : {},
    Ports: ports.map(([PrivatePort, PublicPort, IP = PublicPort && '0.0.0.0']) => ({
      IP,
      PrivatePort,
      PublicPort,
      Type: 'tcp',
    })),
    NetworkSettings: {
      Networks: Object.fromEntries(Object.entries(networks).map(([network, IPAddress]) => [network, { IPAddress }])),
    },
  };
}

/** A stand-in for Docker's Engine API, on a socket or a loopback port of its own. */
export async function startEngine(containers, { tcp = false } = {}) {
  const at = tcp ? { host: '127.0.0.1', port: await freePort() } : { socket: join(scratchDirectory(), 'engine.sock') };
  const engine = {
    ...at,
    url: tcp ? `tcp://${at.host}:${at.port}` : `unix://${at.socket}`,
    containers,
    connections: 0,
    requests: [],
    /** Replaces the usual answer. */
    handler: undefined,
  };
  const server = http.createServer((request, response) => {
    engine.requests.push(`${request.method} ${request.url}`);
    if (engine.handler) engine.handler(response);
    else response.setHeader('content-type', 'application/json').end(JSON.stringify(engine.containers));
  });
  server.on('connection', () => engine.connections++);
  await once(server.listen(tcp ? at : at.socket), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return engine;
}
