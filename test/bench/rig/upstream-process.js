// Answers "ok" on a free port of each host it is given. upstreams.ts starts it.
import { once } from 'node:events';
import { createServer } from 'node:http';

const { hosts, keepAlive } = JSON.parse(process.argv[2]);
let answered = 0;
let awaitedAgent;

function answer(request, response) {
  answered++;
  if (!keepAlive) response.setHeader('connection', 'close');
  response.end('ok\n');
  if (awaitedAgent && request.headers['user-agent']?.includes(awaitedAgent)) {
    awaitedAgent = undefined;
    response.on('close', () => process.send(answered));
  }
}

async function listen(host) {
  // As long as nginx keeps an idle connection.
  const server = createServer({ keepAliveTimeout: 75_000 }, answer).listen(0, host);
  await once(server, 'listening');
  return `${host}:${server.address().port}`;
}

process.on('message', ({ after }) => {
  if (after) awaitedAgent = after;
  else process.send(answered);
});
process.on('disconnect', () => process.exit());
process.send(await Promise.all(hosts.map(listen)));
