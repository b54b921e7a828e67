import { execFileSync } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesInArchive } from '../../adapters/archive/in-memory.ts';
import { refuseOtherFormats } from '../../core/import/formats.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { importWorld, PACKERS } from '../support/import-world.ts';
import { scratchDirectory } from '../support/servers.ts';

const site = (name, more = '') => `${name} {\n\t${more}\n\treverse_proxy 10.0.0.5:80\n}\n`;

const TREE = {
  'caddy/Caddyfile': 'import snippets.caddy\nimport /etc/caddy/sites/*.caddy\n',
  'caddy/snippets.caddy': '(lan) {\n@out not remote_ip 10.0.0.0/8\nabort @out\n}\n',
  'caddy/parts/proxy': 'reverse_proxy {args.0}\n',
  'caddy/sites/a.caddy': 'a.{$DOMAIN} {\nimport lan\nimport ../parts/proxy 10.0.0.6:80\n}\n',
  'caddy/sites/b.caddy': site('b.lan', 'some_plugin'),
  'caddy/sites/.hidden.caddy': site('hidden.lan'),
  'caddy/sites/c.caddy.bak': site('old.lan'),
};

describeEachCaddy('with $name', ({ bin }) => {
  describe.each(Object.entries(PACKERS))('a %s', (_kind, pack) => {
    test('brings the files that its Caddyfile imports, and a warning names its own file', async () => {
      const world = await importWorld(bin);
      expect((await world.ann.say('/config import', pack(TREE))).text).toContain('line 1 of caddy/sites/a.caddy');
      expect((await world.ann.say('home.lan')).text).toContain('some_plugin on line 2 of caddy/sites/b.caddy');
      await world.ann.tap('Approve');
      expect(world.hosts()).toEqual(['a.home.lan 10.0.0.6:80', 'b.lan 10.0.0.5:80 disabled']);
      expect(world.state.host.get('a.home.lan').allow).toEqual(['10.0.0.0/8']);
    });
  });

  test('an import that the archive does not hold is not read from disk, and disables its host', async () => {
    const world = await importWorld(bin);
    const path = join(scratchDirectory(), 'rules');
    writeFileSync(path, 'encode gzip\n');
    const sites = [
      site('a.lan', `import ${path}`),
      site('b.lan', `import ../../../..${path}`),
      site('c.lan', 'import x/*'),
    ];
    await world.ann.say('/config import', PACKERS.zip({ Caddyfile: sites.join(''), rules: 'encode gzip\n' }));
    await world.ann.tap('Approve');
    expect(world.hosts()).toEqual(['a', 'b', 'c'].map((name) => `${name}.lan 10.0.0.5:80 disabled`));
  });

  test('an archive that cannot be imported says why', async () => {
    const { ann } = await importWorld(bin);
    for (const [files, cause] of [
      [
        { Caddyfile: 'import a', a: 'import a' },
        'Line 1 of a stops the import: its snippets or files import each other',
      ],
      [{ Caddyfile: '\nimport a', a: '\n\na.lan {' }, 'Line 3 of a stops the import: its { is never closed'],
      [{ 'a/Caddyfile': '', 'b/Caddyfile': '' }, 'several Caddyfiles'],
      [{ a: '', b: '' }, 'no file named Caddyfile'],
      [{ 'gatehouse.db': '', 'metadata.json': '' }, '/restore'],
      [{ Caddyfile: '', '../x': '' }, 'points outside it'],
      [{ Caddyfile: 'import a', a: ' '.repeat(3 << 20) }, 'at most 2 MiB'],
    ])
      expect((await ann.say('/config import', PACKERS.zip(files))).text).toContain(cause);
  });

  test.each([
    ['after the command', [`/config import\n${site('a.lan', 'header X-A "it\'s b=c"')}`]],
    ['on the same line, with values', [`/config import vars="D=lan" ${site('a.{$D}')}`]],
    ['in fences', [`/config import \`\`\`caddyfile\n${site('a.lan')}\`\`\``]],
    ['as the answer, among sentences', ['/config import', `Here it is:\n\`\`\`\n${site('a.lan')}\`\`\`\nThanks`]],
  ])('a Caddyfile can be pasted %s', async (_how, messages) => {
    const world = await importWorld(bin);
    for (const message of messages) await world.ann.say(message);
    await world.ann.tap('Approve');
    expect(world.hosts()).toEqual(['a.lan 10.0.0.5:80']);
  });
});

test('links, half an archive and one that unpacks to too much are refused', async () => {
  const directory = scratchDirectory();
  symlinkSync('elsewhere', join(directory, 'Caddyfile'));
  await expect(filesInArchive(execFileSync('tar', ['-cz', '-C', directory, '.']))).rejects.toThrow('is a link');
  for (const pack of Object.values(PACKERS)) {
    await expect(filesInArchive(pack(TREE).subarray(0, 150))).rejects.toThrow('cut short');
  }
  const claimsMore = PACKERS.zip({ Caddyfile: 'a' });
  claimsMore.writeUInt32LE(65 << 20, claimsMore.indexOf('PK\x01\x02') + 24);
  await expect(filesInArchive(claimsMore)).rejects.toThrow('limit of 64 MiB');
});

test.each([
  ['# mine\nversion: 1\nhosts:\n  - domain: a.lan\n', /is YAML.*\/config apply/],
  ['hosts:\n- domain: a.lan\n', /is YAML.*\/config apply/],
  ['services:\n  caddy:\n    image: caddy\n', /Compose file/],
  ['{\n  "apps": {},\n}', /is JSON.*\/edge adopt/],
  ['server {\n  listen 80;\n  location / { proxy_pass http://a; }\n}', /nginx config/],
  ['user nginx;\nworker_processes auto;\n', /nginx config/],
])('the format of %j is named', (text, named) => {
  expect(() => refuseOtherFormats(text, 'file')).toThrow(named);
});

test.each(['localhost:80 {\n}', 'server {\nreverse_proxy a:1\n}', '{\nemail a@b.lan\n}', ':80\nrespond "a: b;"'])(
  '%j is a Caddyfile',
  (text) => expect(() => refuseOtherFormats(text, 'file')).not.toThrow(),
);
