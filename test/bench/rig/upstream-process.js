// Answers "ok" at each address it is given, on a free port if that names none. upstreams.ts starts it.
import { once } from 'node:events';
import { createServer } from 'node:http';

const { hosts, keepAlive } = JSON.parse(process.argv[2]);
let answered = 0;
let awaitedAgent;
const delays = new Map();
/** By user agent, then by address. */
const lastRequests = new Map();

function receive(address, request, response) {
  const agent = request.headers['user-agent'] ?? '';
  if (!lastRequests.has(agent)) lastRequests.set(agent, {});
  lastRequests.get(agent)[address] = Date.now();
  const delay = delays.get(address);
  if (!delay) answer(request, response);
  else if (delay !== 'forever') setTimeout(answer, delay, request, response);
}

function answer(request, response) {
  answered++;
  if (!keepAlive) response.setHeader('connection', 'close');
  response.end('ok\n');
  if (awaitedAgent && request.headers['user-agent']?.includes(awaitedAgent)) {
    awaitedAgent = undefined;
    response.on('close', () => process.send(answered));
  }
}

async function listen(wanted) {
  const [host, port = 0] = wanted.split(':');
  // As long as nginx keeps an idle connection.
  const server = createServer({ keepAliveTimeout: 75_000 }).listen(Number(port), host);
  await once(server, 'listening');
  const address = `${host}:${server.address().port}`;
  server.on('request', (request, response) => receive(address, request, response));
  return address;
}

process.on('message', ({ after, checksBy, address, delay }) => {
  if (after) awaitedAgent = after;
  else if (address) delays.set(address, delay);
  else if (checksBy) process.send([...lastRequests].find(([agent]) => agent.includes(checksBy))[1]);
  else process.send(answered);
});
process.on('disconnect', () => process.exit());
process.send(await Promise.all(hosts.map(listen)));
