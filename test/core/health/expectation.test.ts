import { expect, it } from 'vitest';
import { isExpected, parseExpectation } from '../../../core/health/expectation.ts';

const STATUSES = [199, 200, 299, 302, 401, 499, 500];

it.each([
  ['200', '200', [200]],
  ['2XX', '2xx', [200, 299]],
  ['200-299,401', '200-299,401', [200, 299, 401]],
  ['200 – 302, 5xx', '200-302,5xx', [200, 299, 302, 500]],
  ['Any', '100-499', [199, 200, 299, 302, 401, 499]],
  ['default', '100-499', [199, 200, 299, 302, 401, 499]],
])('reads %j and passes just its statuses', (typed, kept, passing) => {
  expect(parseExpectation(typed)).toBe(kept);
  expect(STATUSES.filter((status) => isExpected(status, kept))).toEqual(passing);
});

it.each(['', 'ok', '99', '600', '20x', '299-200', '200-', Array(21).fill(200).join()])('refuses %j', (typed) =>
  expect(() => parseExpectation(typed)).toThrow(/up to 20 codes.*as in 200/),
);
