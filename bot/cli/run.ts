import { setFlagsFromString } from 'node:v8';
import { TerminalConsole } from '../../adapters/console/console.ts';
import { logMessenger } from '../../adapters/console/log-messenger.ts';
import { configureOutgoingCalls } from '../../adapters/network/outgoing.ts';
import { sleep, systemClock } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { Redactor } from '../../core/secrets.ts';
import { readBuildInfo } from '../build-info.ts';
import { loadConfig } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { dataPaths } from '../data-paths.ts';
import { startGatehouse } from '../gatehouse.ts';
import { createLog, redactorFor } from '../log.ts';
import { Teardown } from '../teardown.ts';

/** `gatehouse`: runs the bot until it is told to stop. */
export async function run(): Promise<number> {
  // With memory to spare, V8 lets garbage grow to three times what is in use before it collects.
  setFlagsFromString('--heap-growing-percent=25');
  // Optimising undici's HTTP parser takes more memory, and more time, than it ever gives back.
  setFlagsFromString('--no-wasm-tier-up');
  setFlagsFromString('--no-wasm-dynamic-tiering');
  let redactor = new Redactor();
  try {
    const config = loadConfig();
    redactor = redactorFor(config);
    return await serve(config, redactor);
  } catch (error) {
    const print = (line: string): boolean => process.stderr.write(`${line}\n`);
    const reason = redactor.mask(messageOf(error));
    print(reason);
    await (await import('../failed-start/handle.ts')).handleFailedStart(reason, print);
    return 1;
  }
}

async function serve(config: Config, redactor: Redactor): Promise<number> {
  if (config.TZ) process.env.TZ = config.TZ;

  let stop = (): void => undefined;
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, stop);
  // A dropped SSH session takes the console with it, but is no reason to take the sites down.
  let hungUp = false;
  process.on('SIGHUP', () => {
    hungUp = process.stdin.isTTY;
    if (hungUp) stop();
  });
  process.stdout.on('error', () => undefined);

  const historyFile = dataPaths(config.GATEHOUSE_DATA_DIR).consoleHistory;
  const terminal = process.stdin.isTTY
    ? new TerminalConsole({ input: process.stdin, output: process.stdout, historyFile, onExit: stop })
    : undefined;
  const print = terminal && ((line: string) => terminal.print(line));
  const log = createLog(config.LOG_LEVEL, redactor, print);
  // Node's own report of a crash would print the error unmasked. Caddy is left serving.
  process.on('uncaughtException', (error) => {
    log.error({ err: error }, 'Gatehouse crashed');
    process.exit(1);
  });
  process.on('unhandledRejection', (error) => log.error({ err: error }, 'A background task failed'));

  const proxyWarning = configureOutgoingCalls(config);
  if (proxyWarning) log.warn({}, proxyWarning);

  const teardown = new Teardown(log);
  try {
    const context = {
      config,
      redactor,
      log,
      clock: systemClock,
      build: readBuildInfo(),
    };
    const { dispatcher, announceClaim } = await startGatehouse(context, terminal ?? logMessenger(log), teardown);
    // At any log level: there is no other way in from chat.
    announceClaim((line) => createLog('warn', redactor, print).warn({}, line));
    const stops = config.GATEHOUSE_KEEP_CADDY ? 'Gatehouse but not its Caddy' : 'Gatehouse and its Caddy';
    terminal?.print(`Try /host add app.localhost 127.0.0.1:3000, or /help. Tab completes, and Ctrl-D stops ${stops}.`);
    terminal?.start(dispatcher);
    await stopped;
    // A hang-up closes the input too, and SIGHUP may arrive after that.
    if (terminal) await sleep(systemClock, 50);
    teardown.deliberate = !hungUp;
    return 0;
  } finally {
    terminal?.stop();
    await teardown.run();
  }
}
