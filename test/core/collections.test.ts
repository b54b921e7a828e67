import { expect, it } from 'vitest';
import { mapStrings } from '../../core/collections.ts';

it('maps every string in plain data, copies only what holds a changed one, and leaves the original alone', () => {
  const text = '{"kept":{"list":["b",1,null]},"changed":[{"name":"a"},"b"],"__proto__":"a"}';
  const data = JSON.parse(text);
  const mapped = mapStrings(data, (one) => one.replace('a', 'x'));
  expect(JSON.stringify(mapped)).toBe(text.replaceAll('"a"', '"x"'));
  expect(JSON.stringify(data)).toBe(text);
  expect(mapped.kept).toBe(data.kept);
});
