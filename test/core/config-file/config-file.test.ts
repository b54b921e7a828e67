import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exportConfig } from '../../../core/config-file/export.ts';
import { readConfig } from '../../../core/config-file/read.ts';
import { diff } from '../../../core/model/edits.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { Vault } from '../../../core/vault.ts';
import { states } from '../../support/arbitraries.ts';
import { SEEDED } from '../../support/properties.ts';

const applied = async (content, state = EMPTY_STATE) => (await readConfig(Buffer.from(content), 'a.yaml'))(state);
const problemsIn = (text) => applied(text).catch(({ message }) => message.split('\n').slice(1));

const TYPED = `hosts:
  - domain: App.lan
    group: web
    tls: off
    compress: on
    maintenance:
      message: Zurück um 5
      until:
    response_headers:
      - X-Frame-Options: DENY
      - -Server
groups:
  - name: web
    expect: 200
    targets:
      - address: 10.0.0.5:80
`;

test('applying an export changes nothing, rebuilds the config elsewhere, and shows no secret', async () => {
  const anyState = states(['127.0.0.1:1', '127.0.0.1:2'], new Vault(randomBytes(32)));
  const property = fc.asyncProperty(anyState, async (state) => {
    const yaml = await exportConfig(state);
    expect(yaml).not.toMatch(/sealed:|BEGIN/);
    expect(diff(state, await applied(yaml, state))).toEqual([]);
    const rebuilt = await applied(yaml, { ...EMPTY_STATE, dns: state.dns });
    expect([rebuilt.host, rebuilt.group, rebuilt.window]).toEqual([state.host, state.group, state.window]);
    expect(await exportConfig({ ...rebuilt, host: new Map([...rebuilt.host].reverse()) })).toBe(yaml);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 80 });
}, 120_000);

test('a file reads the same as people type it and as Windows saves it', async () => {
  const state = await applied(TYPED);
  expect(state.host.get('app.lan')).toMatchObject({
    tls: 'off',
    compress: true,
    maintenance: { message: 'Zurück um 5', until: null },
    response_headers: ['X-Frame-Options: DENY', '-Server'],
  });
  const windows = `\uFEFF${TYPED.replaceAll('\n', '\r\n')}`;
  for (const saved of [windows, Buffer.from(windows, 'utf16le'), Buffer.from(windows, 'utf16le').swap16()])
    expect(await applied(saved)).toEqual(state);
  expect(
    await applied(`\`\`\`yaml\n${TYPED.replace(/ {2}|(?<=tls:) /g, (spaces) => '\u00A0'.repeat(spaces.length))}\`\`\``),
  ).toEqual(state);
  const timed = await applied(TYPED.replace('until:', 'until: 2030-01-31 17:00+0530'));
  expect(timed.host.get('app.lan').maintenance.until).toBe('2030-01-31T11:30:00.000Z');
  expect(await problemsIn(TYPED.replace('    tls', '\ttls'))).toEqual([expect.stringMatching(/^Line 4, .*tab/)]);
  await expect(applied('# nothing\n')).rejects.toThrow('is empty');
});

const oneHost = ({ domain = 'a.test', tls = 'off', address = '10.0.0.5:80' } = {}) =>
  `hosts:\n  - domain: ${domain}\n    group: a\n    tls: ${tls}\ngroups:\n  - name: a\n    targets:\n      - address: ${address}\n`;

test.each([
  [oneHost({ domain: '*.a.test' }), /^Line 2, A wildcard name needs quotes in YAML: write "\*\.a\.test"\.$/],
  [oneHost({ tls: 'no' }), /^Line 4, hosts\[0\]\.tls: .* To switch it off, write off\.$/],
  [oneHost({ address: '9001' }), /^Line 8, .*"9001" is only a port: .* 10\.0\.0\.5:9001\.$/],
  [`${oneHost()}---\n${oneHost()}`, /^Line 9, A second document starts here/],
])('a common slip is named by its cause, on its line: %#', async (text, problem) => {
  expect(await problemsIn(text)).toEqual([expect.stringMatching(problem)]);
});

test('a closing --- is no second document, and a Caddyfile is sent to its own command', async () => {
  expect((await applied(`---\n${oneHost()}---\n`)).host.size).toBe(1);
  await expect(applied('a.test {\n  reverse_proxy a:1\n}')).rejects.toThrow('/config import');
});

test('faults come all at once, each with its line and field', async () => {
  expect(
    await problemsIn(TYPED.replace('on\n', 'maybe\n').replace('response_', 'reply_').replace(':80', ':80800')),
  ).toEqual([
    'Line 5, hosts[0].compress: It should be on or off.',
    'Line 9, hosts[0].reply_headers: There is no such field.',
    expect.stringMatching(/^Line 16, groups\[0\]\.targets\[0\]\.address: Port 80800/),
  ]);
  const brokenRules = `hosts:
  - { domain: a.lan, group: a.lan, tls: dns }
  - { domain: b.lan, group: nowhere }
  - { domain: c.lan, redirect: { url: d.lan } }
  - { domain: d.lan, redirect: { url: c.lan } }
groups:
  - { name: a.lan, method: HEAD, body: ok }
  - { name: web }
  - { name: web }
`;
  expect(await problemsIn(brokenRules)).toEqual(
    [
      /^Line 2, .*DNS provider/,
      /^Line 3, .*nowhere/,
      /^Line 4, .*for ever/,
      /^Line 5, .*for ever/,
      /^Line 7, .*HEAD/,
      /^Line 9, .*twice/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test('an alias that two hosts have is reported at the line of the second list', async () => {
  const text = `hosts:
  - { domain: a.lan, group: web, aliases: [www.lan] }
  - domain: b.lan
    group: web
    aliases: [www.lan]
groups:
  - { name: web }
`;
  expect(await problemsIn(text)).toEqual([
    'Line 5, hosts[1].aliases: b.lan cannot have the alias www.lan: that is already a name of a.lan.',
  ]);
});
