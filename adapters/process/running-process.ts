import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync } from 'node:fs';
import { type Clock, settlesWithin, sleep } from '../../core/clock.ts';
import { codeOf } from '../../core/errors.ts';
import type { Program, RunningProcess } from '../../core/supervision.ts';
import { OutputFile } from './output.ts';
import { identify } from './pid-file.ts';

const POLL_INTERVAL = 250;

/** Starts the program in a session of its own, out of reach of the terminal's Ctrl-C and the bot's death. */
export async function launch(program: Program, clock: Clock): Promise<RunningProcess> {
  const { file, args, env, directory } = program;
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const output = new OutputFile(program).open();
  try {
    const child = spawn(file, args, { cwd: directory, env, detached: true, stdio: ['ignore', output, output] });
    if (child.pid === undefined) throw (await once(child, 'error'))[0];
    const ended = new Promise<string>((resolve) => {
      child.once('exit', (code, signal) => resolve(signal ? `was killed by ${signal}` : `exited with code ${code}`));
    });
    return runningProcess(child.pid, ended, () => child.exitCode === null && child.signalCode === null, clock);
  } finally {
    closeSync(output);
  }
}

/** A process that this one did not start. */
export function attach(pid: number, identity: string, clock: Clock): RunningProcess {
  const isRunning = (): boolean => identify(pid) === identity;
  return runningProcess(pid, pollUntilEnded(isRunning, clock), isRunning, clock);
}

/** `holdsPid` is false once the pid may be someone else's. */
function runningProcess(pid: number, ended: Promise<string>, holdsPid: () => boolean, clock: Clock): RunningProcess {
  function send(target: number, signal: NodeJS.Signals): void {
    try {
      if (holdsPid()) process.kill(target, signal);
    } catch (error) {
      if (codeOf(error) !== 'ESRCH') throw error;
    }
  }
  return {
    pid,
    ended,
    signal: (signal) => send(pid, signal),
    // Its group includes whatever the program started, such as the server behind a wrapper script.
    async end(grace) {
      if (grace > 0) send(-pid, 'SIGTERM');
      if (grace === 0 || !(await settlesWithin(clock, grace, ended))) send(-pid, 'SIGKILL');
      await ended;
    },
  };
}

/** Only a parent is told when a process exits, so any other is polled. */
async function pollUntilEnded(isRunning: () => boolean, clock: Clock): Promise<string> {
  for (;;) {
    await sleep(clock, POLL_INTERVAL);
    try {
      if (!isRunning()) return 'ended';
    } catch {
      // Out of descriptors, say. Asking again is safer than starting a second copy.
    }
  }
}
