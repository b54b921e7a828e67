import { expect, test } from 'vitest';
import { refuseUnissuable } from '../../core/certificates/guard.ts';
import { DAY, HOUR } from '../../core/clock.ts';
import { upgradeButton } from '../../core/nodes/upgrade.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { makeCertificate } from '../support/certificates.ts';
import { container, startEngine } from '../support/docker.ts';
import { importWorld } from '../support/import-world.ts';
import { npmDatabase, proxyHost } from '../support/npm.ts';

const site = (name, upstream, more = '') => `${name} {\n${more}\nreverse_proxy ${upstream}\n}\n`;
const labelsOf = ({ message }) => message.buttons.map(({ label }) => label);
const SYNTAX = /(^|\s)\/[a-z]+ [a-z]+|\w=\w/;

describeEachCaddy('with $name', ({ bin }) => {
  test('what is left behind comes with the button that mends it', async () => {
    const world = await importWorld(bin);
    world.outside.features.add('trusted_proxies');
    const file = [
      '{\nservers {\ntrusted_proxies static 10.0.0.1\n}\n}\n',
      site('a.example.com', '10.0.0.5:80', 'tls {\ndns cloudflare {env.CF}\n}'),
      site('b.lan', '10.0.0.5:80', 'some_login'),
    ].join('');
    const preview = await world.ann.say('/config import', file);
    expect(labelsOf(preview)).toEqual(['Approve', 'Cancel', 'DNS providers', 'Trusted proxies']);
    const result = await world.ann.tap('Approve');
    expect(preview.text + result.text).not.toMatch(SYNTAX);
    const steps = ['Open b.lan', 'Open a.example.com', 'DNS providers', 'Trusted proxies', 'Protect it', 'Enable it'];
    expect(labelsOf(result)).toEqual([...steps, 'Hosts', 'Undo', 'Back']);
    for (const label of steps) expect((await world.ann.press(result, label)).outcome).toMatch(/done|pending/);
  });

  test('what needs a better Caddy comes with the button that gets one', async () => {
    const world = await importWorld(bin);
    await world.run('/dns set gandi bearer_token=a-long-secret-token');
    // This world's write path does not ask what Caddy can do.
    const { changes } = world.running;
    const known = async () => new Set();
    const features = { known, refresh: known, moduleOf: String, howToGet: String, upgradeButton };
    const [preview, guard] = [changes.preview.bind(changes), refuseUnissuable(features, true)];
    changes.preview = async (...args) => {
      const edits = await preview(...args);
      await guard(edits, changes.state);
      return edits;
    };
    const asked = [];
    world.outside.planUpgrade = (plugins) => {
      asked.push(plugins);
      return { kind: 'manual', steps: [] };
    };
    async function pluginsOfferedFor(file) {
      await world.ann.say('/config import', file);
      await world.ann.tap('Upgrade Caddy…');
      return asked.splice(0).at(-1);
    }
    const behindProxy = `{\nservers {\ntrusted_proxies static 10.0.0.1\n}\n}\n${site('a.lan', '10.0.0.5:80')}`;
    const byDns = site('a.example.com', '10.0.0.5:80', 'tls {\ndns gandi {env.TOKEN}\n}');
    expect(await pluginsOfferedFor(behindProxy)).toEqual([]);
    expect(await pluginsOfferedFor(behindProxy + byDns)).toEqual(['gandi']);
    expect(await pluginsOfferedFor(byDns)).toEqual(['gandi']);
    expect(labelsOf(await world.ann.say('/config import', site('a.lan', '10.0.0.5:80')))).toEqual([
      'Approve',
      'Cancel',
    ]);
  });

  test('a site is not whole under a shared wildcard that still waits for its upload', async () => {
    const world = await importWorld(bin);
    const own = 'tls a.pem a.key';
    await world.ann.say('/config import', site('*.example.com', '10.0.0.5:80', own));
    await world.ann.tap('Approve');
    const preview = await world.ann.say('/config import', site('a.example.com', '10.0.0.5:80', own));
    expect(preview.text).toContain('Left behind: Its certificate: *.example.com needs its certificate uploaded');
    expect((await world.ann.press(preview, 'Certificates')).outcome).toBe('done');
  });

  test.each(['a.example.com', '*.example.com'])(
    'a site is not whole once the upload for %s has expired',
    async (name) => {
      const world = await importWorld(bin, { now: Date.now() + HOUR });
      const { cert, key } = makeCertificate([name], { days: 1 });
      const file = site('a.example.com', '10.0.0.5:80', 'tls a.pem a.key');
      await world.ann.say(`/cert upload ${name}`, cert + key);
      expect((await world.ann.say('/config import', file)).text).not.toContain('Left behind');
      await world.clock.advance(DAY);
      const preview = await world.ann.say('/config import', file);
      expect(preview.text).toContain(`Left behind: Its certificate: the upload for ${name} has expired`);
      expect(labelsOf(preview)).toContain('Certificates');
    },
  );

  test('hosts that wait only for a proxy are enabled by one button, or by the line that a script is given', async () => {
    const world = await importWorld(bin);
    const database = npmDatabase({
      proxy_host: ['a.lan', 'b.lan'].map((name) => proxyHost(name, 81, { access_list_id: 1 })),
      access_list: [{}],
      access_list_client: [{ access_list_id: 1, directive: 'allow', address: '10.0.0.0/8' }],
    });
    expect((await world.local('exec').say('/config import', database)).text).toContain('/host enable a.lan,b.lan');
    const terminal = world.local('console');
    expect((await terminal.say('/config import', database)).text).not.toMatch(SYNTAX);
    await terminal.tap('Approve');
    await terminal.tap('Enable 2 hosts');
    expect(world.hosts()).toEqual(['a.lan 127.0.0.1:81', 'b.lan 127.0.0.1:81']);
  });

  test('a container name that does not resolve is not whole, and its published port is offered', async () => {
    const engine = await startEngine([
      container('media-jellyfin-1', { service: 'jellyfin', ports: [[8096, 18096]] }),
      container('authelia', { ports: [[9091, 19091, '127.0.0.1']] }),
      container('hidden', { ports: [[80]] }),
    ]);
    const world = await importWorld(bin, { dockerHosts: [{ name: 'local', socket: engine.socket }] });
    world.outside.names.nas = ['10.0.0.5'];
    const login = 'forward_auth authelia:9091 {\nuri /check\n}';
    const file = site('tv.lan', 'jellyfin:8096', login) + site('h.lan', 'hidden:80') + site('nas.lan', 'nas:80');

    const { text } = await world.ann.say('/config import', file);
    expect(text).toMatch(/jellyfin does not resolve here.*Docker publishes it at 127\.0\.0\.1:18096/);
    expect(text).toMatch(/hidden does not resolve here.*Publish its port/);
    expect(text).not.toContain('nas does not');
    expect((await world.ann.tap('Use published ports')).text).not.toContain('jellyfin does not');
    await world.ann.tap('Approve');
    expect(world.hosts()).toEqual(['h.lan hidden:80', 'nas.lan nas:80', 'tv.lan 127.0.0.1:18096']);
    expect(world.state.host.get('tv.lan').auth_url).toBe('http://127.0.0.1:19091/check');
  });

  test('adopting warns of a container name that only Caddy can look up, unless Caddy runs the checks', async () => {
    const world = await importWorld(bin);
    world.outside.names.nas = ['10.0.0.5'];
    await world.runsForeign(site('tv.lan', 'jellyfin:8096') + site('nas.lan', 'nas:80'));
    const { text } = await world.ann.say('/edge adopt');
    expect(text.match(/Left behind: Checks of \w+/g)).toEqual(['Left behind: Checks of jellyfin']);
    world.outside.runsChecks = true;
    expect((await world.ann.say('/edge adopt')).text).toMatch(/^(?!.*Left behind).*Add tv\.lan/s);
  });

  test('without Docker, such a name is only warned of', async () => {
    const preview = await (await importWorld(bin)).ann.say('/config import', site('tv.lan', 'jellyfin:8096'));
    expect(preview.text).toContain('jellyfin does not resolve here');
    expect(labelsOf(preview)).toEqual(['Approve', 'Cancel']);
  });
});
