import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY } from '../../../core/clock.ts';
import { duration, listOf, milliseconds, shortText, toggle, wholeNumber, wordFrom } from '../../../core/text/values.ts';
import { SEEDED } from '../../support/properties.ts';

const span = duration('0s', '30d');
const problem = (schema, text) => schema.safeParse(text).error?.issues[0].message;

it.each([
  ['250ms', 250, '250ms'],
  ['90s', 90_000, '90s'],
  ['120 Seconds', 120_000, '2m'],
  ['5M', 300_000, '5m'],
  ['1h30m', 5_400_000, '90m'],
  [' 1 hr 30 mins ', 5_400_000, '90m'],
  ['1.5h', 5_400_000, '90m'],
  ['2 days', 172_800_000, '2d'],
  ['1w', 604_800_000, '7d'],
  ['0', 0, '0s'],
  ['None', 0, '0s'],
])('reads the duration %j', (typed, length, kept) => {
  expect([milliseconds(typed), span.parse(typed)]).toEqual([length, kept]);
});

it.each(['', '30', 'm', '-5m', '1,5h', '1 5m', '1h30', '1e3s', '1 month', '1:30'])('refuses the duration %j', (typed) =>
  expect(problem(span, typed)).toMatch(/not a duration.*as in 30s/),
);

it('holds a duration to its bounds, which it names', () => {
  const bounded = duration('1s', '1h');
  expect(['1000ms', '60m'].map((typed) => bounded.parse(typed))).toEqual(['1s', '1h']);
  for (const typed of ['999ms', '3601s', 'off']) expect(problem(bounded, typed)).toContain('use 1s to 1h');
});

it('keeps the length of any duration, in a form that it reads unchanged', () => {
  fc.assert(
    fc.property(fc.nat(700), fc.constantFrom(1, 1000, 60_000, DAY / 24), (amount, unit) => {
      const kept = span.parse(`${amount * unit}ms`);
      expect([milliseconds(kept), span.parse(kept)]).toEqual([amount * unit, kept]);
    }),
    SEEDED,
  );
});

it('reads switches in any case, and nothing else as one', () => {
  expect(['On', 'YES', 'true'].map((typed) => toggle.parse(typed))).toEqual([true, true, true]);
  expect(['Off', 'no', ' FALSE '].map((typed) => toggle.parse(typed))).toEqual([false, false, false]);
  expect(problem(toggle, 'of')).toContain('use on or off');
});

it('reads a choice in any case, and answers a typo with the nearest', () => {
  const policy = wordFrom(['round_robin', 'first']);
  expect(policy.parse('Round-Robin')).toBe('round_robin');
  expect(problem(policy, 'frist')).toContain('Did you mean first?');
  expect(problem(policy, 'FRIST')).toContain('Did you mean first?');
  expect(problem(wordFrom(['GET', 'POST']), 'pots')).toContain('Did you mean POST?');
  expect(problem(policy, 'sticky')).not.toContain('Did you mean');
});

it.each(['', '0', '101', '1.5', '1e1', '0x10', '-1'])('refuses %j as a number from 1 to 100', (typed) =>
  expect(problem(wholeNumber(1, 100), typed)).toContain('from 1 to 100'),
);

it('reads lists with commas or spaces, up to a stated count', () => {
  const numbers = listOf(wholeNumber(0, 9), 3);
  expect(numbers.parse(' 0, 1  2,')).toEqual([0, 1, 2]);
  expect(problem(numbers, '1 2 3 4')).toBe('The limit is 3 entries.');
});

it('keeps free text to one line of a stated length', () => {
  expect(problem(shortText(3), 'four')).toContain('the limit is 3');
  expect(problem(shortText(3), 'a\nb')).toContain('one line');
});
