import { join } from 'node:path';
import { Resvg } from '@resvg/resvg-js';
import { expect, onTestFinished, test } from 'vitest';
import { COLOURS } from '../../../adapters/chart/colours.ts';
import { overviewSvg } from '../../../adapters/chart/overview.ts';
import { uptimeSvg } from '../../../adapters/chart/uptime.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteUptime } from '../../../adapters/sqlite/uptime.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { UptimeHistory } from '../../../core/uptime/history.ts';
import { overviewOf } from '../../../core/uptime/overview.ts';
import { scratchDirectory } from '../../support/servers.ts';

/** A host's history, from pairs of a status and how long it lasted. */
function historyOf(...spells) {
  const db = new Database(join(scratchDirectory(), 'test.db')).migrate();
  db.run('PRAGMA synchronous = OFF');
  onTestFinished(() => db.close());
  const clock = { time: Date.UTC(2026, 0, 5, 9, 43), now: () => clock.time };
  const history = new UptimeHistory(sqliteUptime(db), db.transaction, clock);
  for (const [status, length] of spells) {
    history.observe('a.lan', status);
    for (let left = length; left > 0; left -= MINUTE) {
      clock.time += Math.min(left, MINUTE);
      history.tick();
    }
  }
  return history;
}

/** How much of a drawn strip has each colour. The legend, which ends at 155, is left out. */
function shares(svg) {
  const { pixels, width } = new Resvg(svg, { font: { loadSystemFonts: false } }).render();
  const areas = new Map();
  for (let at = 160 * width * 4; at < pixels.length; at += 4) {
    const colour = pixels.readUIntBE(at, 3);
    areas.set(colour, (areas.get(colour) ?? 0) + 1);
  }
  const [up, down, unknown] = [COLOURS.up, COLOURS.down, COLOURS.grid].map(
    (colour) => areas.get(Number.parseInt(colour.slice(1), 16)) ?? 0,
  );
  return { up: up / (up + down + unknown), downPixels: down };
}

const CHARTS = [
  ['one host', (history, period) => uptimeSvg('a.lan', period, history.timeline(['a.lan'], period))],
  ['the overview', (history, period) => overviewSvg(period, overviewOf(history, ['a.lan'], period))],
];

test.each(CHARTS)('on the first day at 99%%, %s is mostly green, whatever the period', (_, draw) => {
  const history = historyOf(['healthy', 99 * SECOND], ['unhealthy', SECOND]);
  for (const period of [HOUR, DAY, 30 * DAY]) {
    const svg = draw(history, period);
    expect(svg).toContain('99% available, last 1 min');
    expect(shares(svg).up).toBeGreaterThan(0.6);
  }
});

test.each(CHARTS)('in %s an outage of a second shows, though it has only just begun', (_, draw) => {
  const history = historyOf(['healthy', DAY + 17 * MINUTE], ['unhealthy', SECOND]);
  expect(shares(draw(history, 7 * DAY)).downPixels).toBeGreaterThan(80);
});

test.each(CHARTS)('in %s unknown time is not drawn as up', (_, draw) => {
  const history = historyOf(['healthy', 3 * HOUR], ['unknown', 6 * HOUR], ['healthy', 3 * HOUR]);
  expect(shares(draw(history, DAY)).up).toBeCloseTo(0.5, 1);
});

test('a chart of nothing says so, and its title stays text', () => {
  const svg = uptimeSvg('<a&b>', HOUR, historyOf().timeline(['a.lan'], HOUR));
  expect(svg).toContain('No answers to time');
  expect(svg).not.toMatch(/NaN|Infinity|<a&b>|unknown available/);
});
