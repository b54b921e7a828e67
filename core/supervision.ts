/** A server that Gatehouse runs beside itself. */
export interface Program {
  name: string;
  file: string;
  args: readonly string[];
  /** Its whole environment: nothing is inherited, so the bot's tokens stay out of its reach. */
  env: Readonly<Record<string, string>>;
  /** Its working directory, which also holds its pid file and its output. */
  directory: string;
}

export interface ProcessStatus {
  /** Unset while it is not running. */
  pid?: number;
  restarts: number;
  /** How it last died, with the end of its output. */
  lastError?: string;
}

/** Keeps one program running. The program outlives a killed bot, and is found again by the next. */
export interface Supervisor {
  /** Takes over the running instance or starts one, then restarts it with backoff when it dies. */
  start(program: Program): Promise<void>;
  /** Ends it, even if an earlier run of the bot started it, and resolves once it has gone. */
  stop(): Promise<void>;
  signal(signal: NodeJS.Signals): void;
  status(): ProcessStatus;
}
