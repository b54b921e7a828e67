import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

/** A user's shell: without what `npm run` adds, which would point npm at this checkout and lend its compiler. */
export const shellEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_)|npm_config_(\w+_)?prefix$|INIT_CWD|NODE_ENV|GATEHOUSE_|CADDY_)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((directory) => !directory.includes('node_modules'))
    .join(':'),
  // SQLite is compiled several times over, and its speed does not matter here.
  CFLAGS: '-O0',
  CXXFLAGS: '-O0',
  JOBS: 'max',
};

/** Resolves to what a program printed, and rejects with all its output if it fails. */
export async function run([program, ...args], options = {}) {
  try {
    return (await promisify(execFile)(program, args, { env: shellEnv, maxBuffer: 2 ** 26, ...options })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Starts a server in a process group of its own, which ends with the test. */
export function launch([program, ...args], options) {
  const child = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (data) => {
      output += data;
    });
  const exited = once(child, 'close').then(([code]) => code);
  const end = (pid, signal) => {
    if (child.exitCode === null && child.signalCode === null) process.kill(pid, signal);
    return exited;
  };
  const server = {
    output: () => output,
    /** As `docker stop` and systemd do: a signal to the first process alone. Resolves to the exit code. */
    stop: () => end(child.pid, 'SIGTERM'),
    kill: () => end(-child.pid, 'SIGKILL'),
  };
  onTestFinished(async ({ task }) => {
    await server.stop();
    if (task.result?.state === 'fail') console.error(output.slice(-4000));
  });
  return server;
}
