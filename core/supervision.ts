/** A server that Gatehouse runs beside itself. */
export interface Program {
  name: string;
  file: string;
  args: readonly string[];
  /** Its whole environment: nothing is inherited, so the bot's tokens stay out of its reach. */
  env: Readonly<Record<string, string>>;
  /** Its working directory, which also holds its pid file and its output. */
  directory: string;
  /** How long it may take to stop before it is killed. Default: 5 s. */
  stopGrace?: number;
}

/** One run of a program. */
export interface RunningProcess {
  pid: number;
  /** Resolves to how it ended, such as "exited with code 1". */
  ended: Promise<string>;
  signal(signal: NodeJS.Signals): void;
  /** Asks it to stop, kills it after `grace`, and resolves once it has gone. With no grace it is only killed. */
  end(grace: number): Promise<void>;
}

/** A process that an earlier run of the bot left behind. */
export interface FoundProcess extends RunningProcess {
  commandLine: string;
}

export interface ProcessStatus {
  /** Unset while it is not running. */
  pid?: number;
  restarts: number;
  /** How it last died, with the end of its output. */
  lastError?: string;
  /** It was started from another file or environment than its next run will be. */
  outdated?: boolean;
}

/** Keeps one program running. The program outlives a killed bot, and is found again by the next. */
export interface Supervisor {
  /** Takes over the running instance or starts one, then restarts it with backoff when it dies. */
  start(program: Program): Promise<void>;
  /** Ends it, even if an earlier run of the bot started it, and resolves once it has gone. */
  stop(grace?: number): Promise<void>;
  signal(signal: NodeJS.Signals): void;
  status(): ProcessStatus;
}

/** For a program that can be told by its command line, and that can run beside its own successor. */
export interface HandoverSupervisor extends Supervisor {
  /** The instances that run, oldest first, whether or not a pid file names them. */
  find(program: Program, isInstance: (commandLine: string) => boolean): FoundProcess[];
  /** Supervises one of those as it is. */
  adopt(program: Program, found: FoundProcess): void;
  /** Stops supervising it, and leaves it running. */
  release(): Promise<void>;
  /**
   * Starts `program` with other arguments beside the running one, and supervises it once `work` has ended that one.
   * If `work` rejects, the successor is ended, and the earlier program stays in charge.
   */
  handOver(
    program: Program,
    args: readonly string[],
    work: (current: RunningProcess, successor: RunningProcess) => Promise<void>,
  ): Promise<void>;
}
