import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { OUTPUT_LIMIT } from '../../../adapters/process/output.ts';
import { fingerprintOf, identify, identifyFromPs, writePidFile } from '../../../adapters/process/pid-file.ts';
import { listProcesses, tableFromPs } from '../../../adapters/process/process-list.ts';
import { ProcessSupervisor } from '../../../adapters/process/supervisor.ts';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import type { Program } from '../../../core/supervision.ts';

const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 10_000, interval: 10 });
let directory = '';

beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'supervisor-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
});

function script(source = 'exec sleep 60'): Program {
  const file = join(directory, 'server');
  writeFileSync(file, `#!/bin/sh\n${source}\n`, { mode: 0o700 });
  return { name: 'server', file, args: [], env: { PATH: '/usr/bin:/bin' }, directory };
}

const output = () => readFileSync(join(directory, 'server.out'), 'utf8');

/** Its clock moves only when told, so one that is left alone is as good as a killed bot. */
function supervise() {
  let now = 0;
  const timers = new Set<{ at: number; task(): void }>();
  const clock = {
    now: () => now,
    after(delay: number, task: () => void) {
      const timer = { at: now + delay, task };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
  };
  function advance(duration: number) {
    now += duration;
    for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.task();
  }
  async function ticking<T>(work: Promise<T>): Promise<T> {
    const ticker = setInterval(() => advance(250), 10);
    return work.finally(() => clearInterval(ticker));
  }
  const log = { debug() {}, info() {}, warn: vi.fn(), error() {} };
  const supervisor = new ProcessSupervisor({ clock, log });
  onTestFinished(() => ticking(supervisor.stop()));
  const delays = () => log.warn.mock.calls.map(([{ delay }]) => delay);
  return { supervisor, advance, ticking, delays, pid: () => supervisor.status().pid as number };
}

function bystander(source = 'exec sleep 60') {
  const child = spawn('sh', ['-c', source], { detached: true });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

test('the program gets its own session and directory, and none of our environment', async () => {
  const { supervisor, pid } = supervise();
  await supervisor.start(script('echo "$(pwd) [$HOME] $(cut -d" " -f6 /proc/$$/stat)"; exec sleep 60'));
  await eventually(() => expect(output()).toBe(`${directory} [] ${pid()}\n`));
});

test('stop ends it, and start works again', async () => {
  const { supervisor, pid } = supervise();
  const program = script();
  await Promise.all([supervisor.start(program), supervisor.start(program)]);
  const first = pid();
  await supervisor.stop();
  expect([identify(first), pid()]).toEqual([undefined, undefined]);
  expect(existsSync(join(directory, 'server.pid'))).toBe(false);
  await supervisor.start(program);
  expect(identify(pid())).toBeDefined();
  expect(supervisor.status().restarts).toBe(0);
});

test('one that ignores SIGTERM is killed, with its children', async () => {
  const { supervisor, ticking, pid } = supervise();
  await supervisor.start(script('trap "" TERM; sleep 60 & echo $!; wait'));
  await eventually(() => expect(output()).toMatch(/\d\n/));
  const pids = [pid(), Number(output())];
  await ticking(supervisor.stop());
  await eventually(() => expect(pids.map(identify)).toEqual([undefined, undefined]));
});

test('restarts back off, and are quick again after a stable run', async () => {
  const { supervisor, advance, delays, pid } = supervise();
  await supervisor.start(script());
  for (const run of [0, 0, 0, MINUTE]) {
    advance(run);
    supervisor.signal('SIGKILL');
    await eventually(() => expect(pid()).toBeUndefined());
    advance(delays().at(-1));
    await eventually(() => expect(pid()).toBeDefined());
  }
  expect(delays()).toEqual([250, 500, 1000, 250]);
  expect(supervisor.status()).toMatchObject({ restarts: 4, lastError: 'server was killed by SIGKILL' });
});

test('a death is explained with the end of the output, and stop cancels the restart', async () => {
  const { supervisor, advance } = supervise();
  await supervisor.start(script('echo "port in use" >&2; exit 3'));
  await eventually(() => expect(supervisor.status().lastError).toBe('server exited with code 3: port in use'));
  const stopping = supervisor.stop();
  advance(MINUTE);
  await stopping;
  await supervisor.stop();
  expect(supervisor.status()).toMatchObject({ pid: undefined, restarts: 0 });
});

test('a program that cannot be started is reported and tried again', async () => {
  const { supervisor, advance, pid } = supervise();
  const program = script();
  rmSync(program.file);
  await supervisor.start(program);
  expect(supervisor.status()).toMatchObject({ pid: undefined, lastError: expect.stringContaining('ENOENT') });
  script();
  advance(SECOND);
  await eventually(() => expect(pid()).toBeDefined());
});

test('a running instance is adopted, and restarted when it dies', async () => {
  const [earlier, later] = [supervise(), supervise()];
  const program = script();
  await earlier.supervisor.start(program);
  await later.supervisor.start(program);
  const adopted = later.pid();
  expect(adopted).toBe(earlier.pid());
  later.supervisor.signal('SIGKILL');
  await later.ticking(eventually(() => expect([adopted, undefined]).not.toContain(later.pid())));
  expect(later.supervisor.status().restarts).toBe(1);
});

test.each<[string, (program: Program) => Partial<Program> | undefined]>([
  ['arguments', () => ({ args: ['new'] })],
  ['environment', ({ env }) => ({ env: { ...env, TOKEN: 'hunter2' } })],
  ['binary', ({ file }) => void utimesSync(file, 1, 1)],
])('an instance is replaced after a change of %s', async (_what, change) => {
  const [earlier, later] = [supervise(), supervise()];
  const program = script();
  await earlier.supervisor.start(program);
  const old = earlier.pid();
  await later.ticking(later.supervisor.start({ ...program, ...change(program) }));
  expect(identify(old)).toBeUndefined();
  expect(identify(later.pid())).toBeDefined();
  expect(readFileSync(join(directory, 'server.pid'), 'utf8')).not.toContain('hunter2');
});

test('a recycled pid is neither adopted nor signalled', async () => {
  const { supervisor, pid } = supervise();
  const program = script();
  const other = bystander().pid as number;
  writePidFile(program, { pid: other, identity: `${identify(other)}0`, fingerprint: fingerprintOf(program) });
  await supervisor.start(program);
  expect(pid()).not.toBe(other);
  await supervisor.stop();
  expect(identify(other)).toBeDefined();
});

test('a zombie is not adopted', async () => {
  const { supervisor, pid } = supervise();
  const program = script();
  const parent = bystander('sleep 60 & echo $!; exec sleep 60');
  const zombie = Number(String(await once(parent.stdout, 'data')));
  await eventually(() => expect(readFileSync(`/proc/${parent.pid}/comm`, 'utf8')).toBe('sleep\n'));
  writePidFile(program, { pid: zombie, identity: identify(zombie) as string, fingerprint: fingerprintOf(program) });
  process.kill(zombie, 'SIGKILL');
  await eventually(() => expect(readFileSync(`/proc/${zombie}/stat`, 'utf8')).toContain(') Z '));
  await supervisor.start(program);
  expect([zombie, undefined]).not.toContain(pid());
});

test('a damaged pid file is ignored', async () => {
  const { supervisor, pid } = supervise();
  writeFileSync(join(directory, 'server.pid'), '{"pid":');
  await supervisor.start(script());
  expect(identify(pid())).toBeDefined();
});

test('the output file is kept small while the program writes on', async () => {
  const { supervisor, advance } = supervise();
  const size = (name: string) => statSync(join(directory, name)).size;
  await supervisor.start(
    script(
      `trap 'echo later' HUP; until [ -e go ]; do sleep 0.02; done; head -c ${3 * OUTPUT_LIMIT} /dev/zero; sleep 60 & while :; do wait; done`,
    ),
  );
  // Not sooner, since starting trims once too.
  writeFileSync(join(directory, 'go'), '');
  await eventually(() => expect(size('server.out')).toBe(3 * OUTPUT_LIMIT));
  advance(MINUTE);
  supervisor.signal('SIGHUP');
  await eventually(() => expect(output()).toBe('later\n'));
  expect(size('server.out.1')).toBe(OUTPUT_LIMIT);
});

test.runIf(existsSync('/bin/ps'))('ps identifies a process only while it lives', async () => {
  const child = bystander();
  const pid = child.pid as number;
  expect(identifyFromPs(pid)).toMatch(/\d\d:\d\d:\d\d \d{4}$/);
  child.kill();
  await once(child, 'exit');
  expect(identifyFromPs(pid)).toBeUndefined();
});

test.runIf(existsSync('/bin/ps'))('ps lists the leaders of groups as /proc does', async () => {
  const source = `sh -c 'sleep 60; : ${directory}' & echo $!; wait`;
  const leader = bystander(source);
  await once(leader.stdout, 'data');
  onTestFinished(() => void process.kill(-(leader.pid as number), 'SIGKILL'));
  for (const listed of [listProcesses(), listProcesses(tableFromPs)]) {
    const ours = listed.filter(({ commandLine }) => commandLine.includes(directory));
    expect(ours).toMatchObject([{ pid: leader.pid, commandLine: `sh -c ${source}` }]);
  }
});
