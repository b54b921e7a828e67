import { expect, test } from 'vitest';
import { uptimeSvg } from '../../../adapters/chart/svg.ts';
import { HOUR } from '../../../core/clock.ts';
import { emptySample } from '../../../core/uptime/sample.ts';

test('a chart of nothing says so, and its title stays text', () => {
  const slots = [emptySample(), emptySample()];
  const uptime = { from: 0, to: HOUR, width: HOUR, slots, total: emptySample(), byKey: new Map(), unknown: 1 };
  const svg = uptimeSvg('<a&b>', '1h', uptime);
  expect(svg).toContain('No answers to time');
  expect(svg).not.toMatch(/NaN|Infinity|<a&b>|unknown available/);
});
