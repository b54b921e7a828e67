import { expect, test } from 'vitest';
import { checkDocument } from '../../../core/config-file/check.ts';
import { exportConfig } from '../../../core/config-file/export.ts';
import { readConfig } from '../../../core/config-file/read.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { countThreads, countTurns } from '../../support/turns.ts';

const applied = async (text) => (await readConfig(Buffer.from(text), 'a.yaml'))(EMPTY_STATE);
const refusalOf = (text) => applied(text).catch(({ message }) => message.split('\n'));
const lines = (length, line) => Array.from({ length }, (_, index) => `${line(index)}\n`).join('');

test.each([
  ['unknown keys', lines(30_000, (n) => `k${n}: 1`), 'Line 100, k99: There is no such field.'],
  ['repeated keys', lines(1000, () => 'hosts: []'), 'Line 101, The field "hosts" is given twice.'],
  ['bad hosts', `hosts:\n${lines(1000, () => '- {}')}`, 'Line 101, hosts[99].domain: It is missing.'],
  ['missing groups', `hosts:\n${lines(200, (n) => `- {domain: a${n}.lan, group: g}`)}`, 'Line 101, hosts[99].domain'],
  ['stray brackets', lines(1000, () => ']'), 'Line 100, '],
])('of many %s, the first hundred are told', async (_kind, text, last) => {
  const [heading, ...problems] = await refusalOf(text);
  expect(heading).toBe('a.yaml has more than 100 problems. These are the first:');
  expect(problems).toHaveLength(100);
  expect(problems.at(-1)).toContain(last);
});

test('unknown keys are refused in numbers that would take minutes to compare in pairs', {
  tags: ['full'],
}, async () => {
  expect((await refusalOf(lines(120_000, (n) => `k${n}: 1`)))[1]).toBe('Line 1, k0: There is no such field.');
});

test('no host is looked at once enough problems are found', async () => {
  let read = 0;
  const host = {
    get domain() {
      read++;
      return 'not a domain';
    },
  };
  await checkDocument({ hosts: Array(5000).fill(host) });
  expect(read).toBe(101);
});

test.each([
  ['deep lists', '['.repeat(1_000_000), /nested far deeper/],
  ['deep keys', `${'? '.repeat(400)}a`, /nested far deeper/],
  ['a mapping as a key', 'hosts: {{ hosts }}', /name should be text/],
  ['doubling aliases', `a0: &a0 []\n${lines(60, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`, /repeat too much/],
  ['doubling merges', `a0: &a0 {}\n${lines(60, (n) => `a${n + 1}: &a${n + 1} {<<: [*a${n}, *a${n}]}`)}`, /repeat too/],
  ['an alias inside its anchor', 'hosts: &all [*all]', /No anchor &all/],
  ['a long value', `windows: [{days: "a${' '.repeat(100_000)}b"}]`, /longer than 10,000 characters/],
  ['a long list', `hosts: [${'a,'.repeat(20_001)}]`, /over 20,000 items/],
  ['a second document', 'hosts: []\n---\nhosts: []', /^Line 2, A second document/],
])('a file with %s is refused with its cause', async (_kind, text, cause) => {
  expect(await refusalOf(text)).toEqual(['a.yaml has 1 problem:', expect.stringMatching(cause)]);
});

test('a file of more than a million tokens is refused', { tags: ['full'], timeout: 240_000 }, async () => {
  expect((await refusalOf(`[${'a,'.repeat(600_000)}]`))[1]).toContain('more than 1,000,000');
});

test("hundreds of hosts can share an anchor, and a host's own fields win", async () => {
  const { host } = await applied(`groups: [{name: web}]
hosts:
- &usual {domain: a.lan, group: web, tls: off, compress: on, allow: &office [10.0.0.0/8]}
- {tls: internal, <<: [{compress: off}, *usual], domain: own.lan, deny: *office}
${lines(300, (n) => `- {<<: *usual, domain: a${n}.lan}`)}`);
  expect(host.get('a299.lan')).toEqual({ ...host.get('a.lan'), domain: 'a299.lan' });
  expect(host.get('own.lan')).toMatchObject({ group: 'web', tls: 'internal', compress: false, deny: ['10.0.0.0/8'] });
});

test('a large file is read on a thread, and other work runs while it is exported again', {
  tags: ['full'],
}, async () => {
  const text = `groups:\n  - name: web\nhosts:\n${lines(1000, (n) => `  - domain: a${n}.lan\n    group: web`)}`;
  const { result: state, threads } = await countThreads(() => applied(text));
  expect([state.host.size, threads]).toEqual([1000, 1]);
  const { result: exported, turns } = await countTurns(() => exportConfig(state));
  expect(turns).toBeGreaterThan(0);
  expect(await applied(exported)).toEqual(state);
  expect((await refusalOf(`${text}  - domain: b.lan\n    group: none`))[1]).toMatch(/^Line 2004, hosts\[1000]/);
});
