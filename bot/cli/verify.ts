import { setTimeout as delay } from 'node:timers/promises';
import { SECOND } from '../../core/clock.ts';
import { messageOf } from '../../core/errors.ts';
import { askWithin } from '../doctor/running-bot.ts';
import { execSocket } from './exec.ts';

export interface VerifyFlags {
  expect: string;
  wait: number;
}

interface VerifyFailure {
  reason: string;
  /** Waiting will not fix it. */
  final?: boolean;
}

interface CaddyData {
  condition: string;
  reason: string | null;
}

interface NodeData extends CaddyData {
  name: string;
  waiting: number[];
}

/** `gatehouse verify`: whether the running bot is the expected version, and each Caddy runs what it wants. */
export async function verify({ expect, wait }: VerifyFlags): Promise<number> {
  const deadline = Date.now() + wait * SECOND;
  const socket = execSocket();
  // The first check reconciles. Later ones rely on the bot's own timer, so as not to flood the audit log.
  let failure = await check(socket, expect, '/edge reconcile');
  while (failure && !failure.final && Date.now() < deadline) {
    await delay(500);
    failure = await check(socket, expect, '/edge status');
  }
  process.stdout.write(
    failure ? `FAIL: ${failure.reason}\n` : `PASS: Gatehouse ${expect} is running, and Caddy runs what it wants.\n`,
  );
  return failure ? 1 : 0;
}

async function check(socket: string, expected: string, edgeCommand: string): Promise<VerifyFailure | undefined> {
  try {
    // Every version has /status, so an old one that still runs is named.
    const running = (await askWithin(socket, '/status'))?.data as { version: string } | undefined;
    if (!running) return { reason: 'Gatehouse is not running.' };
    if (withoutPrefix(running.version) !== withoutPrefix(expected))
      return { reason: `Gatehouse ${running.version} is running, not ${expected}.`, final: true };
    const edge = (await askWithin(socket, edgeCommand))?.data as (CaddyData & { nodes?: NodeData[] }) | undefined;
    const behind = edge?.nodes?.filter(({ condition, waiting }) => condition !== 'live' || waiting.length > 0) ?? [];
    if (behind.length > 0) return { reason: behind.map(describeBehind).join(' ') };
    if (edge?.condition === 'live') return undefined;
    return { reason: `Caddy does not run the wanted config: ${edge?.reason ?? 'no answer'}.` };
  } catch (error) {
    return { reason: messageOf(error) };
  }
}

function describeBehind({ name, reason }: NodeData): string {
  return `Caddy on ${name} does not run the wanted config: ${reason ?? 'it has not answered yet'}.`;
}

function withoutPrefix(version: string): string {
  return version.replace(/^v(?=\d)/, '');
}
