import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyboard } from '../../../adapters/telegram/keyboard.ts';
import { render } from '../../../adapters/telegram/render.ts';
import { checkMarkup, readText } from '../../support/telegram/limits.ts';
import { note } from './harness.ts';

const layout = { inGroup: false };
const read = ({ html, picture }) => readText(html, 'HTML', picture ? 1024 : 4096);
const files = [{ name: 'chart.png', bytes: Buffer.alloc(1) }];

test('a message reads as title, text, fields, rows and footer', () => {
  const message = note('Hosts', {
    text: 'a < b & @ann',
    fields: [{ name: 'TLS', value: 'auto' }],
    rows: [{ icon: '🟢', text: 'app.lan', detail: 'healthy' }, { text: 'me@old.lan' }],
    footer: 'Page 1',
  });
  expect(render(message, layout)[0].html.split('\n\n')).toEqual([
    '✅ <b>Hosts</b>\na &lt; b &amp; <code>@ann</code>',
    '<b>TLS:</b> auto',
    '🟢 <b>app.lan</b>\nhealthy\nme@old.lan',
    '<i>Page 1</i>',
  ]);
});

test('a long list is split with nothing lost, and its buttons come last', () => {
  const rows = Array.from({ length: 200 }, (_, index) => ({ text: `host-${index}`, detail: '<&>'.repeat(10) }));
  const pages = render(note('Hosts', { rows, buttons: [{ id: 'a', label: 'More' }] }), layout);
  expect(pages.flatMap((page) => read(page).text.match(/host-\d+/g))).toEqual(rows.map(({ text }) => text));
  expect(pages.map((page) => page.keyboard !== undefined)).toEqual([false, false, true]);
});

test('what cannot be split is cut, and says so', () => {
  const message = note('Log', { text: '😀'.repeat(50_000) });
  expect(render(message, layout)).toHaveLength(5);
  expect(render(message, { ...layout, single: true }).map(read)).toMatchObject([
    { text: expect.stringMatching(/cut to fit\.$/) },
  ]);
});

test('buttons share a row only while their labels fit', () => {
  const labels = ['Approve', 'Cancel', 'grafana.home.example.com', 'a', 'b', 'c', 'd', 'e'];
  const rows = keyboard(labels.map((label) => ({ id: 'id', label }))).inline_keyboard;
  expect(rows.map((row) => row.length)).toEqual([2, 1, 4, 1]);
});

test('each group of buttons starts a row, and a long name has a row to itself', () => {
  const group = (group, ...labels) => labels.map((label) => ({ id: 'id', label, group }));
  const buttons = [
    ...group('item', 'paperless.home.example.com', 'a.lan', 'b.lan'),
    ...group(undefined, 'Add'),
    ...group('page', 'Next'),
    ...group('navigation', 'Back', 'Home'),
  ];
  const labels = (all) => keyboard(all).inline_keyboard.map((row) => row.map(({ text }) => text).join());
  expect(labels(buttons)).toEqual(['paperless.home.example.com', 'a.lan,b.lan', 'Add', 'Next', 'Back,Home']);
  const tooMany = [...group('item', ...Array(150).fill('a')), ...buttons];
  checkMarkup(keyboard(tooMany));
  expect(labels(tooMany).slice(-2)).toEqual(['Next', 'Back,Home']);
});

test('a screen that is too long keeps every row, with less small print', () => {
  const rows = Array.from({ length: 15 }, (_, index) => ({ text: `host-${index}`, detail: 'word '.repeat(100) }));
  const pages = render(note('Hosts', { rows, footer: 'Page 1 of 2' }), { ...layout, single: true }).map(read);
  expect(pages).toMatchObject([{ text: expect.stringMatching(/…\n\nPage 1 of 2$/) }]);
  expect(pages[0].text.match(/host-\d+/g)).toEqual(rows.map(({ text }) => text));
});

test('any content stays within the limits and mentions nobody', () => {
  const piece = fc.constantFrom('<b>', '</i>', '&amp;', '&', '@ann ', '@', '😀', '\ud83d', '\n', ' ', 'word', '$&');
  const text = fc
    .tuple(fc.array(piece, { minLength: 1 }), fc.constantFrom(1, 1, 30, 900))
    .map(([pieces, times]) => pieces.join('').repeat(times));
  const few = (shape) => fc.array(fc.record(shape), { maxLength: 4 });
  const message = fc.record({
    status: fc.constant('warning' as const),
    title: text,
    text,
    footer: text,
    fields: few({ name: text, value: text }),
    rows: few({ icon: text, text, detail: text }),
    buttons: few({ id: fc.constant('id'), label: text }),
    files: fc.constantFrom([], files),
    form: fc.record({ id: fc.constant('id'), fields: few({ label: text }) }),
  });
  fc.assert(
    fc.property(message, fc.constantFrom({}, { single: true }, { fixed: true }), (content, fit) => {
      const pages = render(content, { inGroup: true, ...fit });
      expect(pages).not.toEqual([]);
      for (const page of pages) {
        expect(read(page)).toEqual({ text: expect.stringMatching(page.picture ? /^/ : /\S/), mentions: [] });
        checkMarkup(page.keyboard);
      }
    }),
    { seed: 1, numRuns: 100 },
  );
});
