import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, inject, onTestFinished } from 'vitest';
import { askBot } from '../../adapters/console/exec-client.ts';
import { listProcesses } from '../../adapters/process/process-list.ts';
import { dataPaths } from '../../bot/data-paths.ts';
import { newestCaddy } from './binaries.ts';
import { startDiscord } from './discord/stand-in.ts';
import { eventually, freePort, scratchDirectory, visit } from './servers.ts';
import { startTelegram } from './telegram/stand-in.ts';
import { startTerminal } from './terminal.ts';

const MAIN = fileURLToPath(new URL('../../dist/bot/main.js', import.meta.url));
export const CHANNELS = ['telegram', 'discord', 'console'];
export const PLATFORMS = ['telegram', 'discord'];
const ADMIN_IDS = { telegram: 1001, discord: 2002 };

/** The whole text of a message from `exec`, to match against. */
export function textOf({ title, text, fields = [], rows = [], footer }) {
  const lines = [
    title,
    text,
    ...fields.map(({ name, value }) => `${name}: ${value}`),
    ...rows.flatMap((row) => [row.text, row.detail]),
    footer,
  ];
  return lines.filter(Boolean).join('\n');
}

/** Resolves to the first message in a person's chat that matches, skipping the first `after`. */
export function waitForMessage(person, pattern, after = 0) {
  return eventually(() => {
    const messages = person.messages.slice(after);
    const found = messages.find((message) => pattern.test(message.text));
    if (!found)
      throw new Error(`No message matches ${pattern} among:\n${messages.map(({ text }) => text).join('\n--\n')}`);
    return found;
  });
}

/** A directory, ports and stand-ins for the built program, which is not started yet. Every address is on loopback. */
export async function prepareGatehouse({
  channels = [],
  caddy = newestCaddy.bin,
  env: extraEnv = {},
  standIn = {},
  bundle = inject('bundle'),
  disk = undefined,
  network = undefined,
  onFinished = onTestFinished,
} = {}) {
  const directory = scratchDirectory(onFinished);
  const ports = { http: await freePort(), https: await freePort(), api: await freePort() };
  const telegram = channels.includes('telegram') ? await startTelegram(standIn) : undefined;
  const discord = channels.includes('discord') ? await startDiscord() : undefined;
  const standIns = [telegram, discord].filter(Boolean);
  if (telegram) await network?.openOutward(Number(new URL(telegram.apiRoot).port));
  await network?.openInward(ports.http);
  const nobody = `127.0.0.1:${await freePort()}/nobody`;
  const env = {
    PATH: process.env.PATH,
    HOME: directory,
    TZ: 'UTC',
    CADDY_BIN: caddy,
    GATEHOUSE_DATA_DIR: join(disk?.directory ?? directory, 'data'),
    GATEHOUSE_ADMINS: PLATFORMS.map((platform) => `${platform}:${ADMIN_IDS[platform]}`).join(','),
    GATEHOUSE_BIND: '127.0.0.1',
    GATEHOUSE_HTTP_PORT: String(ports.http),
    GATEHOUSE_HTTPS_PORT: String(ports.https),
    GATEHOUSE_API_LISTEN: `127.0.0.1:${ports.api}`,
    GATEHOUSE_ACME_CA: `https://${nobody}`,
    // A tap can lead to each of these, and no test may reach the real one.
    CLOUDFLARE_API_URL: `http://${nobody}`,
    AWS_ENDPOINT_URL: `http://${nobody}`,
    CROWDSEC_HUB_URL: `http://${nobody}`,
    CADDY_RELEASES_URL: `http://${nobody}`,
    CADDY_DOWNLOAD_URL: `http://${nobody}`,
    GOPROXY: 'off',
    ...telegram?.env,
    ...discord?.env,
    ...extraEnv,
  };
  const layout = dataPaths((disk?.root ?? '') + env.GATEHOUSE_DATA_DIR);
  // The flag stops V8 from optimising undici's WebAssembly, which is wasted on a bot that lives for seconds.
  const bundled = [process.execPath, '--liftoff-only', bundle];
  // The program looks for Node on its PATH, which a test may have emptied.
  const program = () => (bundle ? bundled : env.PATH === process.env.PATH ? [MAIN] : [process.execPath, MAIN]);
  const people = new Map();
  let output = '';
  let running;

  const bot = {
    directory,
    layout,
    ports,
    env,
    telegram,
    discord,
    terminal: undefined,
    pid: undefined,
    output: () => output + (bot.terminal?.output() ?? ''),

    async start({ connected = true, timeout = undefined, cwd = directory } = {}) {
      running = channels.includes('console') ? inTerminal() : inBackground(cwd);
      const ended = running.exited.then((code) =>
        Promise.reject(new Error(`Gatehouse exited with ${code}:\n${bot.output()}`)),
      );
      await Promise.race([ended, eventually(async () => expect(await ask('/whoami')).toBeDefined(), timeout)]);
      if (connected) await Promise.all(standIns.map((one) => one.ready()));
      return bot;
    },
    /** Resolves to the exit code. */
    async stop(signal = 'SIGTERM') {
      await running?.end(signal);
      return running?.exited;
    },
    async restart(signal = 'SIGTERM') {
      await bot.stop(signal);
      return bot.start();
    },

    /** The admin on a channel, in their private chat. */
    admin(channel) {
      if (channel === 'console') return bot.terminal.person;
      if (!people.has(channel)) people.set(channel, bot[channel].person(ADMIN_IDS[channel]));
      return people.get(channel);
    },
    /** Runs a command over the exec socket, and resolves to its response even if it fails. */
    async try(command, options = {}) {
      const response = await ask(command, options);
      return { ...response, text: textOf(response.message) };
    },
    /** Runs a command, approved, that must succeed. */
    async run(command, options = {}) {
      const response = await bot.try(command, { approve: true, ...options });
      expect(response.outcome, `${command}\n${response.text}`).toBe('done');
      return response;
    },
    /** Runs the program as a user would from a shell. */
    async cli(args, { input = '', env: moreEnv = {} } = {}) {
      const child = spawnProgram(args, { env: { ...env, ...moreEnv } });
      child.stdin.on('error', () => {}).end(input);
      const [stdout, stderr, [code]] = await Promise.all([
        child.stdout.toArray(),
        child.stderr.toArray(),
        once(child, 'close'),
      ]);
      return { code, stdout: stdout.join(''), stderr: stderr.join('') };
    },
    /** A request through Caddy. */
    visit: (url, options = {}) => visit(url, { port: url.startsWith('https') ? ports.https : ports.http, ...options }),
    /** Waits until a URL is answered by an app of that name, as certificates take a moment. */
    serves: (url, name, options) => eventually(async () => expect((await bot.visit(url, options)).app).toBe(name)),
    caddyPid: () => pidIn(join(layout.run, 'caddy', 'caddy.pid')),
    /** Checks what must hold after every test: no broken platform limit, no logged token and no crash. */
    expectCleanRun() {
      for (const one of standIns) {
        expect(one.violations).toEqual([]);
        expect(bot.output()).not.toContain(one.token);
      }
      expect(bot.output()).not.toMatch(/Gatehouse crashed|A background task failed/);
    },
  };

  function ask(command, options = {}) {
    return askBot({ socketPath: layout.socket('exec'), command, ...options });
  }

  function spawnProgram(args, options) {
    const [file, ...rest] = [...(disk?.enter(directory) ?? network?.enter ?? []), ...program(), ...args];
    return spawn(file, rest, { cwd: directory, ...options });
  }

  function inTerminal() {
    bot.terminal = startTerminal(program(), { env, cwd: directory });
    return { exited: bot.terminal.exited, end: bot.terminal.close };
  }

  function inBackground(cwd) {
    const child = spawnProgram([], { env, cwd, stdio: ['ignore', 'pipe', 'pipe'] });
    bot.pid = child.pid;
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => {
        output += data;
      });
    }
    const exited = once(child, 'close').then(([code]) => code);
    return { exited, end: (signal) => child.kill(signal) };
  }

  onFinished(async () => {
    await bot.stop('SIGKILL');
    // What the bot supervises outlives a kill, by design.
    for (const name of ['caddy', 'crowdsec']) endProcess(pidIn(join(layout.run, name, `${name}.pid`)));
    for (const pid of caddyPidsIn(layout)) endProcess(pid);
    await Promise.all(standIns.map((one) => one.close()));
    bot.expectCleanRun();
  });
  return bot;
}

export async function startGatehouse(options = {}) {
  return (await prepareGatehouse(options)).start();
}

/** Every Caddy that runs on a data directory, whatever its pid file says. */
export function caddyPidsIn({ run }) {
  return listProcesses()
    .filter(({ commandLine }) => commandLine.includes(` run --config ${join(run, 'caddy')}/`))
    .map(({ pid }) => pid);
}

function pidIn(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).pid : undefined;
}

export function isRunning(pid) {
  try {
    return !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

function endProcess(pid) {
  if (pid && isRunning(pid)) process.kill(pid, 'SIGKILL');
}
