import { setTimeout as sleep, setImmediate as yieldToEventLoop } from 'node:timers/promises';

/** How many milliseconds a long loop keeps probes, alerts and other commands waiting. */
const SLICE = 20;
/** The time is read once in this many items, so a short list is never interrupted. */
const STRIDE = 64;
/** From this many items on, one pass over them all takes about as long as a slice. */
const MANY = 3000;
/** Answering one command takes the event loop several turns. They are counted, since the first may take long. */
const TURNS_BETWEEN_STEPS = 6;

/** Lets other work run between two steps that each pass over this many items in one go. */
export async function yieldIfMany(items: number): Promise<void> {
  for (let turn = 0; items >= MANY && turn < TURNS_BETWEEN_STEPS; turn++) await sleep(1);
}

/** Like a `for` loop, but lets other work run in between. The items must not change meanwhile. */
export async function forEachInSlices<Item>(
  items: Iterable<Item>,
  visit: (item: Item, index: number) => void,
): Promise<void> {
  let [index, sliceEnd] = [0, performance.now()];
  for (const item of items) {
    visit(item, index++);
    // The first slice is a short one, since whatever came before the loop has had its turn too.
    if (index % STRIDE !== 0 || performance.now() < sliceEnd) continue;
    await yieldToEventLoop();
    sliceEnd = performance.now() + SLICE;
  }
}

export async function mapInSlices<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item, index: number) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  await forEachInSlices(items, (item, index) => results.push(map(item, index)));
  return results;
}
