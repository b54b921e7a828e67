import { z } from 'zod';
import { HOUR, MINUTE, SECOND } from '../../core/clock.ts';
import type { Ban, BanChanges } from '../../core/crowdsec/api.ts';
import { parseRange } from '../../core/model/values/ranges.ts';
import { forEachInSlices } from '../../core/slices.ts';

const STREAM_PAGE_SIZE = 30_000;
const UNITS: Record<string, number> = { h: HOUR, m: MINUTE, s: SECOND, ms: 1 };

// CrowdSec writes an empty list as null.
const rows = z.custom<unknown[]>(Array.isArray).nullable();
const stream = z.object({ new: rows, deleted: rows });
const decision = z.object({
  id: z.number(),
  type: z.string(),
  value: z.string(),
  origin: z.string(),
  scenario: z.string(),
  duration: z.string(),
});

type Stream = z.output<typeof stream>;

export function parseStream(body: unknown): Stream {
  const parsed = stream.safeParse(body).data;
  if (!parsed) throw new Error("The answer is not CrowdSec's list of decisions.");
  return parsed;
}

/**
 * CrowdSec 1.7.8 sends its 200 before it reads its database, page by page. If a read fails, it closes the lists as
 * though they were whole, so the answer has a whole number of pages, perhaps none, and nothing deleted.
 */
export function mayBeCutShort({ new: added, deleted }: Stream): boolean {
  return (added?.length ?? 0) % STREAM_PAGE_SIZE === 0 && !deleted?.length;
}

/** Reads an answer of the decision stream, letting other work run in between. */
export async function readStream(parsed: Stream, now: number): Promise<BanChanges> {
  return {
    added: await readRows(parsed.new, (row) => banOf(row, now)),
    removed: await readRows(parsed.deleted, ({ id }) => id),
  };
}

async function readRows<Item>(
  all: unknown[] | null,
  read: (row: z.output<typeof decision>) => Item | undefined,
): Promise<Item[]> {
  const items: Item[] = [];
  await forEachInSlices(all ?? [], (row) => {
    const parsed = decision.safeParse(row).data;
    const item = parsed && read(parsed);
    if (item !== undefined) items.push(item);
  });
  return items;
}

function banOf(
  { id, type, value, origin, scenario, duration }: z.output<typeof decision>,
  now: number,
): Ban | undefined {
  if (type.toLowerCase() !== 'ban') return undefined;
  try {
    // The value becomes a file name, so nothing but an address may pass.
    return { id, range: parseRange(value), origin, reason: scenario, until: now + goDuration(duration) };
  } catch {
    return undefined;
  }
}

/** Such as `3h59m58.5s`. */
function goDuration(text: string): number {
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/([\d.]+)([^\d.]+)/g)) total += Number(amount) * (UNITS[unit] ?? 0);
  return text.startsWith('-') ? 0 : Math.round(total);
}
