import { expect, it } from 'vitest';
import { nearest } from '../../../core/text/nearest.ts';

it.each([
  ['hots', 'host'],
  ['HOTS', 'host'],
  ['maint', 'maintenance'],
  ['host', 'host'],
  ['zebra', undefined],
])('takes %s to mean %s', (typed, meant) => expect(nearest(typed, ['hostname', 'host', 'maintenance'])).toBe(meant));
