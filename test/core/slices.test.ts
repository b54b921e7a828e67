import { expect, test } from 'vitest';
import { forEachInSlices, mapInSlices } from '../../core/slices.ts';

test('a long list is mapped in order, and other work runs before it ends', async () => {
  const items = Array.from({ length: 1000 }, (_, index) => index);
  let otherWorkRan = false;
  setImmediate(() => {
    otherWorkRan = true;
  });
  const results = await mapInSlices(items, (item, index) => ({ item, index, otherWorkRan }));
  expect(results.map(({ item }) => item)).toEqual(items);
  expect(results.at(-1)).toEqual({ item: 999, index: 999, otherWorkRan: true });
});

test('a short list is not interrupted', () => {
  const seen = [];
  void forEachInSlices([1, 2, 3], (item) => seen.push(item));
  expect(seen).toEqual([1, 2, 3]);
});
