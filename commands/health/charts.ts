import type { Argument } from '../../core/chat/command.ts';
import type { Place } from '../../core/chat/request.ts';
import type { Field, ReplyFile } from '../../core/reply.ts';
import { shorten } from '../../core/text/format.ts';
import { duration, milliseconds } from '../../core/text/values.ts';
import { percentiles, type Timings } from '../../core/uptime/sample.ts';
import { describePeriod } from '../../core/uptime/span.ts';
import { option } from '../arguments.ts';

const PERIODS = ['1h', '1d', '7d', '30d'];

/** A reply with a chart is the picture's caption, of which Telegram takes 1,024 characters. */
export const CAPTION_ROWS = 5;
const CAPTION_NAME = 48;

export function captionName(name: string): string {
  return shorten(name, CAPTION_NAME);
}

export function periodArgument(shortest: string, usual: string): Argument<string | undefined> {
  return {
    ...option(duration(shortest, '90d'), `How far back, up to 90d. Default: ${usual}`),
    question: 'How far back?',
    complete: () => PERIODS,
    describe: periodLabel,
  };
}

export function periodLabel(period: string): string {
  return describePeriod(milliseconds(period));
}

export function otherPeriods(shown: string): { label: string; period: string }[] {
  return PERIODS.filter((period) => period !== shown).map((period) => ({ label: periodLabel(period), period }));
}

/** A terminal gets lines of text, since it shows no picture. */
export function isTerminal({ channel }: Place): boolean {
  return channel === 'console' || channel === 'exec';
}

/** The console has nowhere to put one. */
export async function picture({ channel }: Place, name: string, draw: () => Promise<Buffer>): Promise<ReplyFile[]> {
  return channel === 'console' ? [] : [{ name, bytes: await draw() }];
}

export function responseTime(timings: Timings): Field[] {
  const { p50, p95, p99 } = percentiles(timings);
  const value = `typically ${p50} ms, 95% within ${p95} ms, 99% within ${p99} ms`;
  return p50 === null ? [] : [{ name: 'Response time', value }];
}
