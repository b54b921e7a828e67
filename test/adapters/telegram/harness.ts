import { inspect } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { TelegramPlatform } from '../../../adapters/telegram/platform.ts';
import type { AccessChange } from '../../../core/chat/platform.ts';
import type { Request, Response } from '../../../core/chat/request.ts';
import { startTelegram } from '../../support/telegram/stand-in.ts';

type Script = (request: Request) => Response | undefined | Promise<Response | undefined>;

export const note = (title, rest = {}) => ({ status: 'ok' as const, title, ...rest });
export const done = (title, rest = {}): Response => ({ outcome: 'done', message: note(title, rest) });
export const typed = ({ input }: Request) => (input.kind === 'text' ? input.text : `pressed ${input.id}`);

const echo: Script = (request) => done(`Heard ${typed(request)}`);

const commands = [
  { name: 'status', help: 'Show how things are' },
  { name: 'host add', help: 'Add a host' },
  { name: 'host list', help: 'List the hosts' },
].map((command) => ({ ...command, role: 'viewer' as const, arguments: [] }));

/** Runs fifty times too fast, and notes each wait it is asked for. */
function fastClock() {
  const waits: number[] = [];
  return {
    waits,
    now: () => performance.now() * 50,
    after(delay, task) {
      waits.push(delay);
      const timer = setTimeout(task, delay / 50);
      return () => clearTimeout(timer);
    },
  };
}

/** The adapter between a stand-in and a scripted dispatcher. No test may break a limit or log the token. */
export async function startBot(script = echo, { token = '', privacy = true, clock = fastClock() } = {}) {
  const telegram = await startTelegram({ privacy });
  const requests: Request[] = [];
  const logged: string[] = [];
  const write = (details, message) => logged.push(`${message} ${inspect(details, { depth: null })}`);
  const log = { debug: write, info: write, warn: write, error: write };

  const platform = new TelegramPlatform({
    token: token || telegram.token,
    apiRoot: `${telegram.apiRoot}/`,
    clock,
    log,
  });
  const accessChanges: AccessChange[] = [];
  const dispatcher = {
    commands,
    async dispatch(request) {
      requests.push(request);
      return script(request);
    },
    suggest: () => [],
    form: () => undefined,
  };
  const menu = [{ noun: 'status', description: 'Is everything working?' }];
  platform.start(dispatcher, { menu, onAccessChange: (change) => accessChanges.push(change) });
  onTestFinished(async () => {
    await platform.stop();
    await telegram.close();
    expect(telegram.violations).toEqual([]);
    expect(logged.join()).not.toContain(token || telegram.token);
  });
  if (!token) await telegram.ready();

  const called = (method) => telegram.calls.filter((call) => call.method === method);
  return { telegram, platform, requests, accessChanges, logged, clock, called, ann: telegram.person(1001) };
}

/** A promise that the test settles, to hold a command in mid-run. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
