import { setTimeout as delay } from 'node:timers/promises';
import { askBot } from '../../adapters/console/exec-call.ts';
import { execSocket } from './exec.ts';

export interface VerifyFlags {
  expect: string;
  wait: number;
}

/** `gatehouse verify`: whether the running bot is the expected version, and Caddy runs what it wants. */
export async function verify({ expect, wait }: VerifyFlags): Promise<number> {
  const deadline = Date.now() + wait * 1000;
  for (;;) {
    const { failure, final } = await look(expect);
    if (!failure || final || Date.now() >= deadline) {
      process.stdout.write(
        failure ? `FAIL: ${failure}\n` : `PASS: Gatehouse ${expect} is running, and Caddy runs what it wants.\n`,
      );
      return failure ? 1 : 0;
    }
    await delay(500);
  }
}

async function look(expected: string): Promise<{ failure?: string; final?: boolean }> {
  const ask = async (command: string): Promise<unknown> =>
    (await askBot({ socketPath: execSocket(), command }).catch(() => undefined))?.data;
  const running = (await ask('/version')) as { version: string } | undefined;
  if (!running) return { failure: 'Gatehouse is not running.' };
  const bare = (version: string): string => version.replace(/^v(?=\d)/, '');
  if (bare(running.version) !== bare(expected))
    return { failure: `Gatehouse ${running.version} is running, not ${expected}.`, final: true };
  const edge = (await ask('/edge reconcile')) as { condition: string; reason: string | null } | undefined;
  return edge?.condition === 'live'
    ? {}
    : { failure: `Caddy does not run the wanted config: ${edge?.reason ?? 'no answer'}.` };
}
