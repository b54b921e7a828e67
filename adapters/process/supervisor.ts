import { resolve, sep } from 'node:path';
import pLimit from 'p-limit';
import { backoff, type Cancel, type Clock, SECOND } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import type { Log } from '../../core/log.ts';
import type {
  FoundProcess,
  HandoverSupervisor,
  ProcessStatus,
  Program,
  RunningProcess,
} from '../../core/supervision.ts';
import { OutputFile } from './output.ts';
import { fingerprintOf, identify, recordedProcess, recordProcess, removePidFile } from './pid-file.ts';
import { listProcesses } from './process-list.ts';
import { attach, launch } from './running-process.ts';

const FIRST_RETRY = 250;
const MAX_RETRY = 30 * SECOND;
const STABLE_RUN = 30 * SECOND;
const STOP_GRACE = 5 * SECOND;
const TRIM_INTERVAL = 5 * SECOND;

interface Instance {
  program: Program;
  child: RunningProcess;
  /** Of the program as it was when this process started. */
  fingerprint: string;
}

export class ProcessSupervisor implements HandoverSupervisor {
  private readonly clock: Clock;
  private readonly log: Log;
  private running?: Instance;
  private handingOver = false;
  private restarts = 0;
  private failures = 0;
  private lastError?: string;
  /** Cancels the next trim while the program runs, and the next restart while it does not. */
  private cancelTimer?: Cancel;
  /** Starts, stops and restarts never overlap, so only a handover has a second process. */
  private readonly oneAtATime = pLimit(1);

  constructor({ clock, log }: { clock: Clock; log: Log }) {
    this.clock = clock;
    this.log = log;
  }

  /** A program that cannot be started does not reject: it shows in `status` and is tried again. */
  start(given: Program): Promise<void> {
    // The program runs in its own directory, where a relative path would mean something else.
    const program = { ...given, file: given.file.includes(sep) ? resolve(given.file) : given.file };
    return this.oneAtATime(async () => {
      if (!this.running) this.takeOver(program);
      if (this.running?.fingerprint === fingerprintOf(program)) return;
      await this.end();
      this.failures = 0;
      await this.run(program);
    });
  }

  find(program: Program, isInstance: (commandLine: string) => boolean): FoundProcess[] {
    const recorded = recordedProcess(program);
    return listProcesses()
      .filter(({ pid, commandLine }) => pid === recorded?.pid || isInstance(commandLine))
      .flatMap(({ pid, commandLine }) => {
        const identity = identify(pid);
        return identity ? [{ ...attach(pid, identity, this.clock), commandLine }] : [];
      });
  }

  adopt(program: Program, child: FoundProcess): void {
    const recorded = recordedProcess(program);
    // Without a pid file, the command line is all that tells how it was started.
    const guessed = child.commandLine.startsWith(`${program.file} `) ? fingerprintOf(program) : '';
    this.log.info({ pid: child.pid }, `Found ${program.name} still running`);
    this.watch({ program, child, fingerprint: recorded?.pid === child.pid ? recorded.fingerprint : guessed });
  }

  handOver(
    program: Program,
    args: readonly string[],
    work: (current: RunningProcess, successor: RunningProcess) => Promise<void>,
  ): Promise<void> {
    return this.oneAtATime(async () => {
      const current = this.running;
      if (!current) throw new Error(`${program.name} is not running`);
      const fingerprint = fingerprintOf(program);
      let [next, successor]: [Instance, RunningProcess?] = [current];
      this.handingOver = true;
      try {
        successor = await launch({ ...program, args }, this.clock);
        await work(current.child, successor);
        next = { program, child: successor, fingerprint };
      } catch (error) {
        await successor?.end(STOP_GRACE);
        throw error;
      } finally {
        this.handingOver = false;
        this.watch(next);
      }
    });
  }

  release(): Promise<void> {
    return this.oneAtATime(() => void this.unwatch());
  }

  stop(grace?: number): Promise<void> {
    return this.oneAtATime(() => this.end(grace));
  }

  signal(signal: NodeJS.Signals): void {
    this.running?.child.signal(signal);
  }

  status(): ProcessStatus {
    const { running, restarts, lastError } = this;
    const outdated = running && running.fingerprint !== fingerprintOf(running.program);
    return { pid: running?.child.pid, restarts, lastError, ...(outdated && { outdated }) };
  }

  private takeOver(program: Program): void {
    const recorded = recordedProcess(program);
    if (recorded) this.adopt(program, { ...attach(recorded.pid, recorded.identity, this.clock), commandLine: '' });
  }

  private async run(program: Program): Promise<void> {
    try {
      const fingerprint = fingerprintOf(program);
      const child = await launch(program, this.clock);
      this.watch({ program, child, fingerprint });
      this.log.debug({ pid: child.pid }, `Started ${program.name}`);
    } catch (error) {
      this.retry(program, `${program.name} could not be started: ${messageOf(error)}`);
    }
  }

  private watch(instance: Instance): void {
    const { program, child } = instance;
    const since = this.clock.now();
    const output = new OutputFile(program);
    this.running = instance;
    recordProcess(program, child.pid, instance.fingerprint, this.log);
    this.keepTrimming(output);
    void child.ended.then((how) => {
      if (this.running?.child !== child || this.handingOver) return;
      this.running = undefined;
      if (this.clock.now() - since >= STABLE_RUN) this.failures = 0;
      const lastOutput = output.lastOutput();
      this.retry(program, `${program.name} ${how}${lastOutput && `: ${lastOutput}`}`);
    });
  }

  private keepTrimming(output: OutputFile): void {
    try {
      output.trim();
    } catch (err) {
      this.log.warn({ err }, 'Could not trim an output file');
    }
    this.schedule(TRIM_INTERVAL, () => this.keepTrimming(output));
  }

  private retry(program: Program, reason: string): void {
    this.lastError = reason;
    const delay = backoff(++this.failures, FIRST_RETRY, MAX_RETRY);
    this.log.warn({ reason, delay }, `${program.name} is not running and will be started again`);
    const timer = this.schedule(delay, () =>
      this.oneAtATime(async () => {
        // A start or stop that was already queued takes precedence.
        if (this.cancelTimer !== timer) return;
        this.restarts++;
        await this.run(program);
      }),
    );
  }

  private schedule(delay: number, task: () => void): Cancel {
    this.cancelTimer?.();
    this.cancelTimer = this.clock.after(delay, task);
    return this.cancelTimer;
  }

  private unwatch(): Instance | undefined {
    const { running } = this;
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.running = undefined;
    return running;
  }

  private async end(grace?: number): Promise<void> {
    const instance = this.unwatch();
    if (!instance) return;
    await instance.child.end(grace ?? instance.program.stopGrace ?? STOP_GRACE);
    removePidFile(instance.program);
  }
}
