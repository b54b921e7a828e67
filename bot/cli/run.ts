import { TerminalConsole } from '../../adapters/console/console.ts';
import { logMessenger } from '../../adapters/console/log-messenger.ts';
import { systemClock } from '../../core/clock.ts';
import { Redactor } from '../../core/secrets.ts';
import { readBuildInfo } from '../build-info.ts';
import { loadConfig } from '../config/load.ts';
import { SECRETS } from '../config/schema.ts';
import { startGatehouse } from '../gatehouse.ts';
import { layoutOf } from '../layout.ts';
import { createLog } from '../log.ts';
import { Teardown } from '../teardown.ts';

/** `gatehouse`: runs the bot until it is told to stop. */
export async function run(): Promise<number> {
  const config = loadConfig();
  if (config.TZ) process.env.TZ = config.TZ;
  const redactor = new Redactor();
  for (const name of SECRETS) redactor.add(config[name] ?? '');

  let stop = (): void => undefined;
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);

  const historyFile = layoutOf(config.GATEHOUSE_DATA_DIR).consoleHistory;
  const terminal = process.stdin.isTTY
    ? new TerminalConsole({ input: process.stdin, output: process.stdout, historyFile, onExit: stop })
    : undefined;
  const log = createLog(config.LOG_LEVEL, redactor, terminal && ((line) => terminal.print(line)));
  // Node's own report of a crash would print the error unmasked. Caddy is left serving.
  process.on('uncaughtException', (error) => {
    log.error({ err: error }, 'Gatehouse crashed');
    process.exit(1);
  });
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'A background task failed'));

  const teardown = new Teardown(log);
  try {
    const surroundings = {
      config,
      redactor,
      log,
      clock: systemClock,
      build: readBuildInfo(),
      console: terminal ?? logMessenger(log),
    };
    const dispatcher = await startGatehouse(surroundings, teardown);
    terminal?.print(
      'Try /host add app.localhost 127.0.0.1:3000, or /help. Tab completes, and Ctrl-D stops Gatehouse and its Caddy.',
    );
    terminal?.start(dispatcher);
    await stopped;
    return 0;
  } finally {
    terminal?.stop();
    await teardown.run();
  }
}
