import { once } from 'node:events';
import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { makeKeyPair } from '../../adapters/ssh/keys.ts';
import { fingerprintOf } from '../../core/model/values/node-address.ts';
import { Redactor } from '../../core/secrets.ts';
import { debianPackage, newestCaddy } from './binaries.ts';
import { hasNamespaces, startMachine } from './machine.ts';
import { eventually, freePort, scratchDirectory, startApp, visit } from './servers.ts';

export { hasNamespaces, hasRealUsers } from './machine.ts';

const openssh = await debianPackage('openssh-server');

/** For `describe.skipIf(!hasSshd)`. */
export const hasSshd = openssh !== undefined;

/** The `Match` block that the manual tells users to write. */
const [SSH_USER_RULES] = /Match User caddy\n[^`]+/.exec(
  readFileSync(new URL('../../docs/nodes.md', import.meta.url), 'utf8'),
);

/**
 * Debian's sshd and an empty Caddy, with a 127.0.0.1 of their own if `hasNamespaces`. Its files have the same paths for
 * the test. To join it: `node.authorize(key)`, then `/node add NAME ${node.arguments}`.
 */
export async function startNode({
  bin = newestCaddy.bin,
  /** Caddy's storage. Give two nodes the same `scratchDirectory()` to share it. */
  storage = undefined,
  /** Names that only this node resolves, with their addresses. */
  hosts = {},
  /** Lines of sshd_config, which win over the usual ones, given the node's `dir`. */
  sshdConfig = (_dir) => [],
  /** With `hasRealUsers`: `same` signs in as Caddy's user, and `separate` as another in Caddy's group. */
  users = undefined,
  env = {},
  onFinished = onTestFinished,
} = {}) {
  const root = scratchDirectory(onFinished);
  const machine = await startMachine(root, { hosts, realUsers: users !== undefined, onFinished });
  const [dir, home] = [join(root, 'gatehouse'), join(root, 'home')];
  for (const path of [dir, home]) mkdirSync(path, { mode: 0o700 });
  for (const path of [root, dir, home, ...(storage ? [storage] : [])]) machine.own(path);
  chmodSync(root, 0o755);
  if (users === 'separate') chmodSync(dir, 0o2770);

  const socket = join(dir, 'admin.sock');
  const ownSettings = {
    admin: { listen: `unix/${socket}${users === 'separate' ? '|0660' : ''}`, config: { persist: false } },
    storage: storage && { module: 'file_system', root: storage },
  };
  writeFileSync(join(root, 'caddy.json'), JSON.stringify(ownSettings));
  // Another user may not be able to enter the checkout.
  const program = users || !hasNamespaces ? join(root, 'caddy') : bin;
  if (program !== bin) copyFileSync(bin, program);
  const admin = new CaddyAdmin({ socket }, new Redactor());
  const caddy = restartable(onFinished, () =>
    machine.spawn('caddy', [program, 'run', '--config', join(root, 'caddy.json')], {
      env: { PATH: process.env.PATH, HOME: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home, ...env },
      stdio: 'ignore',
    }),
  );

  const [sshPort, sshdPort, httpPort, httpsPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const sshd = sshServer(root, machine, sshdPort, sshdConfig(dir), onFinished);
  const toNode = (port) => (from) => machine.dial({ host: '127.0.0.1', port, localAddress: from });
  const link = await relay({ host: '127.0.0.1', port: sshPort }, toNode(sshdPort), onFinished);
  if (hasNamespaces)
    for (const port of [httpPort, httpsPort]) await relay({ host: '127.0.0.1', port }, toNode(port), onFinished);

  const user = users === 'separate' ? 'gatehouse' : machine.user;
  const url = `ssh://${user}@127.0.0.1:${sshPort}`;
  const node = {
    machine,
    url,
    /** What follows the name in `/node add`. */
    arguments: `${url} admin=${socket} dir=${dir} http_port=${httpPort} https_port=${httpsPort}`,
    /** As it would be stored, with the host key that it has now. */
    entity: (name = 'edge') => ({
      name,
      address: url,
      admin: socket,
      dir,
      http_port: httpPort,
      https_port: httpsPort,
      host_key: sshd.hostKey,
    }),
    fingerprint: () => fingerprintOf(sshd.hostKey),
    dir,
    socket,
    storage: storage ?? join(home, 'caddy'),
    /** The test reaches Caddy on these ports too, also while the node is cut off. */
    httpPort,
    httpsPort,
    admin,
    config: async () => JSON.parse(await admin.get('/config/')),
    load: (config) => admin.load(JSON.stringify({ ...config, ...ownSettings })),
    visit: (address, options = {}) =>
      visit(address, { port: address.startsWith('https:') ? httpsPort : httpPort, ...options }),

    authorize: sshd.authorize,
    sshdLog: sshd.log,
    /** An upstream on the node's own loopback. It takes the options of `startApp`. */
    startApp: (name = 'app', options = {}) => startApp(name, { ...options, listenOn: machine.listen }),
    /** Lets the node reach this port of the test's loopback, as for Pebble or an app that all nodes share. */
    async openOutward(port) {
      if (!hasNamespaces) return;
      const address = { host: '127.0.0.1', port };
      await relay(await machine.listen(address), async () => net.connect(address), onFinished);
    },

    /** SSH goes silent, as when packets are lost. */
    cutOff: link.hold,
    bringBack: link.release,
    /** Ends the SSH connections that are open. New ones work. */
    dropConnections: link.drop,
    async changeHostKey() {
      await sshd.stop();
      link.drop();
      await sshd.start();
    },

    stopCaddy: caddy.stop,
    /** It starts with no sites. */
    async startCaddy() {
      rmSync(socket, { force: true });
      caddy.start();
      await eventually(() => admin.get('/config/'));
    },
    async restartEmpty() {
      await node.stopCaddy();
      await node.startCaddy();
    },
    /** Caddy accepts connections and answers none, while SSH works. */
    hang: () => caddy.signal('SIGSTOP'),
    resume: () => caddy.signal('SIGCONT'),
  };
  await Promise.all([node.startCaddy(), sshd.start()]);
  return node;
}

/** Joins each node to a running bot, under its name in the object. */
export async function addNodes(bot, nodes) {
  const { public_key: key } = (await bot.run('/node key')).data;
  for (const [name, node] of Object.entries(nodes)) {
    node.authorize(key);
    await bot.run(`/node add ${name} ${node.arguments}`);
  }
}

function restartable(onFinished, spawn) {
  let child;
  const stop = async () => void (child?.kill('SIGKILL') && (await once(child, 'exit')));
  onFinished(stop);
  return {
    start() {
      child = spawn();
    },
    stop,
    signal: (name) => void child.kill(name),
  };
}

function sshServer(root, machine, port, extraConfig, onFinished) {
  const [config, hostKey, keys, log] = ['sshd_config', 'host_key', 'keys', 'sshd.log'].map((name) => join(root, name));
  const rules = join(root, 'gatehouse.conf');
  const [, ...documented] = SSH_USER_RULES.replace('/etc/ssh/gatehouse_keys', keys).split('\n');
  const isMatchable = (line) => !line.startsWith('MaxStartups');
  writeFileSync(rules, `${['Match User *', ...extraConfig.filter(isMatchable), ...documented].join('\n')}\n`);
  const settings = [
    ...extraConfig.filter((line) => !isMatchable(line)),
    `Include ${rules}`,
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${hostKey}`,
    'PidFile none',
    'StrictModes no',
    'Subsystem sftp internal-sftp',
    // Newer releases start these programs, and would look for them where they are installed.
    ...Object.entries({ SshdSessionPath: 'sshd-session', SshdAuthPath: 'sshd-auth' }).flatMap(([setting, name]) => {
      const path = join(openssh.root, 'usr/lib/openssh', name);
      return existsSync(path) ? `${setting} ${path}` : [];
    }),
  ];
  writeFileSync(config, `${settings.join('\n')}\n`);
  const running = restartable(onFinished, () =>
    machine.spawn('root', [join(openssh.root, 'usr/sbin/sshd'), '-D', '-f', config, '-E', log], {
      env: { PATH: process.env.PATH, LD_LIBRARY_PATH: openssh.env.LD_LIBRARY_PATH },
      stdio: 'ignore',
    }),
  );
  const sshd = {
    hostKey: '',
    /** Takes the place of the key that was authorized before. */
    authorize: (publicKey) => writeFileSync(keys, `${publicKey}\n`),
    log: () => readFileSync(log, 'utf8'),
    stop: running.stop,
    /** Each start has a new host key. */
    async start() {
      const pair = makeKeyPair();
      sshd.hostKey = pair.publicKey.split(' ', 2).join(' ');
      writeFileSync(hostKey, pair.privateKey, { mode: 0o600 });
      writeFileSync(log, '');
      for (const path of [hostKey, log]) machine.own(path);
      running.start();
      await eventually(() => {
        if (!sshd.log().includes('Server listening')) throw new Error(`sshd does not listen: ${sshd.log()}`);
      });
    },
  };
  return sshd;
}

/** Joins each connection to one that `dial` makes. While it is held, nothing passes and nobody is told. */
async function relay(address, dial, onFinished) {
  const sockets = new Set();
  let held;
  const pass = (step) => (held ? held.push(step) : step());
  const track = (socket) => {
    sockets.add(socket);
    socket.allowHalfOpen = true;
    return socket
      .setNoDelay(true)
      .on('error', () => undefined)
      .on('close', () => sockets.delete(socket));
  };
  const carry = (from, to) =>
    from
      .on('data', (data) => pass(() => to.write(data)))
      .on('end', () => pass(() => to.end()))
      .on('close', () => pass(() => to.destroySoon()))
      .resume();
  const server = net.createServer((near) => {
    track(near);
    pass(async () => {
      const far = await dial(near.remoteAddress).then(track, () => undefined);
      if (!far || near.destroyed) return void [near, far].map((socket) => socket?.destroy());
      carry(near, far);
      carry(far, near);
    });
  });
  await once(server.listen(address), 'listening');
  const drop = () => {
    for (const socket of sockets) socket.destroy();
  };
  onFinished(() => {
    server.close();
    drop();
  });
  return {
    drop,
    hold() {
      held ??= [];
    },
    release() {
      const steps = held ?? [];
      held = undefined;
      for (const step of steps) step();
    },
  };
}
