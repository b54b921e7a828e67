import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { debianPackage } from './binaries.ts';

const HOLDER = fileURLToPath(new URL('machine-process.js', import.meta.url));
const IDS = { sshd: 64_000, caddy: 64_001, gatehouse: 64_002, stranger: 64_003 };
/** Debian's unprivileged user `daemon`. sshd takes `nobody` for a locked account where systemd describes it. */
const DAEMON = 1;

const isRoot = process.getuid() === 0;
const canUnshare = (...flags) => spawnSync('unshare', [...flags, '--net', '--mount', 'true']).status === 0;

/** Whether a node can have a network of its own. `TEST_NODES=loopback` tries the tests without. */
export const hasNamespaces = process.env.TEST_NODES !== 'loopback' && canUnshare('--user', '--map-root-user');
/** Whether its users can really be different ones. */
export const hasRealUsers = hasNamespaces && isRoot && canUnshare();

/** Where a node's programs run: in network and mount namespaces of their own, or else beside the test. */
export function startMachine(root, { hosts, realUsers, onFinished }) {
  return hasNamespaces ? inNamespaces(root, hosts, realUsers, onFinished) : onLoopback();
}

/** As root, sshd would need a directory in /run and a user of its own. */
function onLoopback() {
  return {
    user: isRoot ? 'daemon' : userInfo().username,
    own: (path) => isRoot && chownSync(path, DAEMON, DAEMON),
    spawn: (_user, [program, ...args], options) =>
      spawn(program, args, { ...options, ...(isRoot && { uid: DAEMON, gid: DAEMON }) }),
    listen: async (address) => address,
    async dial(address) {
      const socket = net.connect(address);
      await once(socket, 'connect');
      return socket;
    },
  };
}

async function inNamespaces(root, hosts, realUsers, onFinished) {
  const tools = await debianPackage('iproute2', 'nftables');
  const asRoot = realUsers ? [] : ['--user', '--map-root-user'];
  const holder = spawn('unshare', [...asRoot, '--net', '--mount', process.execPath, HOLDER], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  onFinished(() => void holder.kill('SIGKILL'));
  // Until it speaks, the process may still be in this machine's own namespaces.
  await once(holder, 'message', { signal: AbortSignal.timeout(30_000) });

  const enter = [
    `--target=${holder.pid}`,
    '--net',
    '--mount',
    ...(realUsers ? [] : ['--user', '--preserve-credentials']),
  ];
  const run = (...command) =>
    promisify(execFile)('nsenter', [...enter, ...command], { env: { ...process.env, ...tools?.env } });
  const accounts = Object.entries({ root: 0, ...IDS });
  const etc = {
    passwd: accounts.map(([name, id]) => `${name}:*:${id}:${id}::/:/usr/sbin/nologin`),
    group: accounts.map(([name, id]) => `${name}:*:${id}:${name === 'caddy' ? 'gatehouse' : ''}`),
    hosts: Object.entries({ localhost: '127.0.0.1', ...hosts }).map(([name, ip]) => `${ip} ${name}`),
  };
  for (const [name, lines] of Object.entries(etc)) writeFileSync(join(root, name), `${lines.join('\n')}\n`);
  const setUp = [
    'ip link set lo up',
    ...Object.keys(etc).map((name) => `mount -n --bind "$0/${name}" /etc/${name}`),
    ...(realUsers ? ['mount -n -t tmpfs -o mode=755 none /run', 'mkdir -m 755 /run/sshd'] : []),
  ];
  await run('sh', '-ec', setUp.join('\n'), root);

  const waiting = new Map();
  let asked = 0;
  holder.on('message', ({ id, error }, handle) => {
    const { resolve, reject } = waiting.get(id);
    waiting.delete(id);
    if (handle) resolve(handle);
    else reject(new Error(error));
  });
  const ask = (request) =>
    new Promise((resolve, reject) => {
      waiting.set(++asked, { resolve, reject });
      holder.send({ id: asked, ...request }, (error) => error && reject(error));
    });
  // Without real users, every program is the test's own user under the name caddy.
  const become = (user) => {
    if (!realUsers) return ['unshare', '--user', `--map-user=${IDS.caddy}`, `--map-group=${IDS.caddy}`];
    return user === 'root' ? [] : ['setpriv', `--reuid=${user}`, `--regid=${user}`, '--init-groups'];
  };
  return {
    user: 'caddy',
    own: (path) => realUsers && chownSync(path, IDS.caddy, IDS.caddy),
    run,
    spawn: (user, command, options) => spawn('nsenter', [...enter, ...become(user), ...command], options),
    /** Resolves to what `server.listen` takes. */
    listen: (address) => ask({ listen: address }),
    dial: (address) => ask({ dial: address }),
  };
}
