import { expect, test } from 'vitest';
import { variablesIn } from '../../adapters/caddy/import/variables.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { importWorld } from '../support/import-world.ts';

const FILE = `tv.{$DOMAIN} {
	tls {
		dns cloudflare {env.CF}
	}
	log {
		output file {$LOGS}/tv.log
	}
	reverse_proxy {env.NAS}:{$PORT:8096}
}
`;

const variablesOf = (text) => variablesIn({ path: 'Caddyfile', text, files: new Map() });
const askedIn = (text) => variablesOf(text).flatMap(({ name, use }) => (use === 'needed' ? name : []));

test.each([
  'tls {\ndns porkbun {\napi {$X}\n}\n}',
  'basic_auth {\nann {$X}\n}',
  'basicauth /admin/* {\nann {env.X}\n}',
  'reverse_proxy a:1 {\nheader_up authorization "Bearer {$X}"\n}',
  'request_header X-Api-Key {$X}',
  'header {\n+X-Auth-Token {$X}\n}',
  '@in header X-Door {$X}',
  '@out {\nnot {\nheader X-Door {$X}\n}\n}',
  '@out not query k={$X}',
  'forward_auth a:1 {\nuri /check?k={$X}\n}',
  'redir https://ann:{$X}@b.lan',
  'some_plugin {\nhost {$X}\n}',
  'reverse_proxy {$X}:1\nbasicauth {\nann {$X}\n}',
  'respond {$ADMIN_PASSWORD}',
  'header X-Thing {env.app_token}',
  'email {$X}',
  'import missing.caddy {$X}',
])('no value is asked for in %j', (body) => {
  expect(askedIn(`a.lan {\n${body}\n}`)).toEqual([]);
  expect(askedIn(`a.lan\n${body}`)).toEqual([]);
});

test('a variable is judged where its snippet puts it, and an unused snippet asks for nothing', () => {
  const snippets = '(login) {\nbasicauth {\n{args[0]} {args[1]}\n}\n}\n(idle) {\nreverse_proxy {$IDLE}\n}\n';
  const site = 'a.lan {\nimport login {$WHO} {$WHAT}\nreverse_proxy {$PASSBOLT_HOST} {$KEYCLOAK}\n}';
  expect(askedIn(snippets + site)).toEqual(['WHO', 'PASSBOLT_HOST', 'KEYCLOAK']);
});

describeEachCaddy('with $name', ({ bin }) => {
  test('chat asks for one variable at a time, and keeps the file through mistakes and a restart', async () => {
    const world = await importWorld(bin, { env: { DOMAIN: 'env.lan', NAS: '10.9.9.9' } });
    const { ann } = world;
    expect((await ann.say('/config import', FILE)).text).toContain('What is the value of DOMAIN?');
    expect((await ann.say('{env.HOME}')).text).toContain('must be plain text');
    expect((await ann.say('DOMAIN=home.lan')).text).toMatch(/value of NAS\?[\s\S]*line 8/);
    await world.restart();
    await ann.say('10.0.0.5');
    expect(ann.chat.labels()).toContain('Use 8096');
    expect((await ann.say('80 http://a:1 https://b:2')).text).toContain('Line 8 stops the import');
    expect((await ann.say('8096')).text).toContain('Import 1 host');
    await ann.tap('Approve');
    expect(world.hosts()).toEqual(['tv.home.lan 10.0.0.5:8096']);
  });

  test('a skipped variable fails closed', async () => {
    const world = await importWorld(bin);
    const guarded = 'a.lan {\n@out not remote_ip {$LAN}\nabort @out\nreverse_proxy 10.0.0.5:80\n}\n';
    await world.ann.say('/config import', guarded + FILE);
    expect((await world.ann.tap('Skip all')).text).toContain('{$DOMAIN} has no value');
    await world.ann.tap('Approve');
    expect(world.hosts()).toEqual(['a.lan 10.0.0.5:80 disabled']);
  });

  test('a script is asked nothing, and its values may be lists', async () => {
    const world = await importWorld(bin);
    const file = '{$NAMES} {\n@out not remote_ip {$LAN}\nabort @out\nreverse_proxy 10.0.0.5:80\n}';
    expect((await world.local('exec').say('/config import', file)).outcome).toBe('failed');
    await world.ann.say('/config import vars="NAMES=a.lan, b.lan,LAN=10.0.0.0/8 192.168.0.0/16"', file);
    await world.ann.tap('Approve');
    expect(world.state.host.get('a.lan')).toMatchObject({
      aliases: ['b.lan'],
      allow: ['10.0.0.0/8', '192.168.0.0/16'],
      enabled: true,
    });
  });

  test('a secret that is given all the same is not used, stored or repeated', async () => {
    const world = await importWorld(bin);
    await world.ann.say('/config import vars=DOMAIN=home.lan,CF=hunter2,NAS=10.0.0.5,OTHER=hunter2', FILE);
    await world.ann.tap('Skip');
    await world.ann.tap('Approve');
    const { text } = await world.local('exec').say('/config import vars=DOMAIN=b.lan,CF=hunter2,NAS=10.0.0.5', FILE);
    expect(text).toContain('The value given for CF');
    expect(world.hosts()).toEqual(['tv.home.lan 10.0.0.5:8096']);
    const tables = world.db.all("SELECT name FROM sqlite_schema WHERE type = 'table'");
    const stored = JSON.stringify(tables.map(({ name }) => world.db.all(`SELECT * FROM ${name}`)));
    expect(stored).toContain('DOMAIN=b.lan');
    expect(text + stored).not.toContain('hunter2');
  });

  test.each(['import open', 'port open', 'invoke open'])('the value %j brings in no snippet', async (value) => {
    const world = await importWorld(bin);
    const line = value.startsWith('port') ? 'im{$X}' : '{$X}';
    const file = `(open) {\nreverse_proxy 10.0.0.6:80\n}\na.lan {\n${line}\nreverse_proxy 10.0.0.5:80\nheader X-A {$X}\n}`;
    await world.ann.say(`/config import vars="X=${value}"`, file);
    await world.ann.tap('Approve');
    expect(world.hosts()).toEqual(['a.lan 10.0.0.5:80 disabled']);
  });
});
