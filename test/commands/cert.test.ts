import { describe, expect, it } from 'vitest';
import { renderTls } from '../../adapters/caddy/render/tls.ts';
import { refuseUnissuable } from '../../core/certificates/guard.ts';
import { HOUR } from '../../core/clock.ts';
import { Imports } from '../../core/import/imports.ts';
import { emptySite } from '../../core/import/parsed-config.ts';
import { importRows } from '../../core/import/report.ts';
import { dispatchWorld } from '../bot/dispatch/world.ts';
import { makeCertificate } from '../support/certificates.ts';

const WILDCARD = '*.example.com';
const CREDENTIALS = '/dns set desec token=known0secret0known0secret0';

async function begin(...lines) {
  const world = await dispatchWorld({ now: Date.now() + HOUR });
  world.outside.features.add('dns desec');
  await world.run(...lines);
  const upload = (domain, names = [domain]) => {
    const { cert, key } = makeCertificate(names);
    return world.ann.say(`/cert upload ${domain}`, cert + key);
  };
  const modes = () => Object.fromEntries([...world.state.host.values()].map(({ domain, tls }) => [domain, tls]));
  return { world, ann: world.ann, upload, modes };
}

const labels = ({ message }) => message.buttons.map(({ label }) => label);

describe('a wildcard by DNS', () => {
  it('is the one name that Caddy orders for its hosts, by that challenge alone', async () => {
    const { world } = await begin(CREDENTIALS, `/cert add ${WILDCARD}`);
    await world.run('/host add a.example.com 10.0.0.1:80', '/redirect add b.example.com https://a.example.com');
    const secrets = { dns: (state, name) => world.dnsCredentials.of(state, name) };
    const { tls } = renderTls(world.state, { features: world.outside.features, secrets, acme: {} }).apps;
    const dns = { provider: { name: 'desec', token: 'known0secret0known0secret0' } };
    expect(tls).toEqual({
      certificates: { automate: [WILDCARD] },
      automation: { policies: [{ subjects: [WILDCARD], issuers: [{ module: 'acme', challenges: { dns } }] }] },
    });
    expect((await world.ann.say('/dns disable desec')).text).toContain(`used by ${WILDCARD}`);
  });

  it('is refused where it could not be issued, with the next step', async () => {
    const { world, ann } = await begin();
    const refusal = async (line) => {
      const response = await ann.say(line);
      expect(world.state.wildcard.size).toBe(0);
      return response;
    };
    expect((await refusal('/cert add example.com')).text).toContain('is not a wildcard');
    expect(labels(await refusal(`/cert add ${WILDCARD}`))).toContain('Set up a provider');
    expect(labels(await refusal(`/cert add ${WILDCARD} provider=desec`))).toContain('Give credentials');
    await world.run(CREDENTIALS, '/dns set gandi bearer_token=known0secret0known0secret1');
    expect(labels(await refusal(`/cert add ${WILDCARD}`))).toEqual(expect.arrayContaining(['desec', 'gandi']));
    expect((await refusal(`/cert add ${WILDCARD} provider=gandi`)).text).toContain('lacks the module dns gandi');
    await ann.tap("Use Caddy's own CA");
    expect(world.state.wildcard.get(WILDCARD)).toMatchObject({ tls: 'internal', provider: '' });
  });

  it('needs a provider that exists, and for a private name a CA of its own', async () => {
    const guard = (after) =>
      refuseUnissuable(undefined, false)([{ kind: 'wildcard', after: { tls: 'dns', ...after } }]);
    await expect(guard({ domain: WILDCARD, provider: 'desic' })).rejects.toThrow('desec');
    await expect(guard({ domain: '*.a.lan', provider: 'desec' })).rejects.toThrow('No public CA signs a private name');
    await expect(guard({ domain: '*.a.lan', provider: 'desec', ca: 'https://ca.lan/dir' })).resolves.toBeUndefined();
  });
});

describe('the hosts under a wildcard', () => {
  it('use it if they are new and not told otherwise, and the rest by a button', async () => {
    const { world, ann, upload, modes } = await begin(
      '/host add old.example.com 10.0.0.1:80',
      '/host add plain.example.com 10.0.0.1:80 tls=off',
    );
    const uploaded = await upload(WILDCARD);
    expect(modes()).toEqual({ 'old.example.com': 'auto', 'plain.example.com': 'off' });
    await ann.press(uploaded, 'Use it for 1 host');
    await ann.tap('Approve');
    for (const rest of ['new.example.com', 'example.com', 'a.b.example.com'])
      await world.run(`/host add ${rest} 10.0.0.1:80`);
    await world.run(
      '/host add ca.example.com 10.0.0.1:80 ca=staging',
      '/host add own.example.com 10.0.0.1:80 tls=auto',
    );
    expect(modes()).toEqual({
      'old.example.com': 'wildcard',
      'new.example.com': 'wildcard',
      'plain.example.com': 'off',
      'example.com': 'auto',
      'a.b.example.com': 'auto',
      'ca.example.com': 'auto',
      'own.example.com': 'auto',
    });
    expect((await ann.say('/host show new.example.com')).text).toContain(`Shared: ${WILDCARD}`);
    expect((await ann.say('/host set example.com tls=wildcard')).text).toContain('needs the wildcard certificate');
    await ann.say('/cert show own.example.com');
    await ann.tap('Use the wildcard');
    expect(modes()['own.example.com']).toBe('wildcard');
  });

  it('keep it from being removed by a command, an undo, a file or the host of its name', async () => {
    const { world, ann, upload } = await begin(`/host add ${WILDCARD} 10.0.0.1:80`);
    const { change } = (await upload(WILDCARD)).data;
    await world.run('/host add a.example.com 10.0.0.1:80');
    expect((await ann.say(`/cert remove ${WILDCARD}`)).text).toContain('is used by 1 host: a.example.com');
    expect((await ann.say(`/undo ${change}`)).text).toContain('cannot be undone');
    expect((await ann.say('/config apply', 'wildcards: []')).text).toContain('needs the wildcard certificate');
    expect((await ann.say(`/host set ${WILDCARD} tls=internal`)).text).toContain('would have two certificates');
    expect(labels(await ann.say(`/cert show ${WILDCARD}`))).not.toContain('Remove');
    await world.run(`/host remove ${WILDCARD}`);
    expect(world.state.certificate.has(WILDCARD)).toBe(true);

    await world.run('/host set a.example.com tls=auto', `/cert remove ${WILDCARD}`);
    expect([world.state.wildcard.size, world.state.certificate.size]).toEqual([0, 0]);
    await world.run('/undo');
    expect([world.state.wildcard.size, world.state.certificate.size]).toEqual([1, 1]);
  });

  it('do not stop a wildcard host from leaving an upload that only it has', async () => {
    const { world, upload } = await begin(`/host add ${WILDCARD} 10.0.0.1:80`);
    await upload(WILDCARD);
    await world.run(`/host set ${WILDCARD} tls=internal`);
    expect([world.state.wildcard.size, world.state.certificate.size]).toEqual([0, 1]);
  });

  it('take it from a file that names no mode only if they are new', async () => {
    const { world, ann, modes } = await begin('/host add old.example.com 10.0.0.1:80');
    expect((await world.run('/config export')).data.yaml).not.toContain('wildcards');
    const hosts = ['old', 'new'].map((name) => `{ domain: ${name}.example.com, group: old.example.com }`);
    await ann.say('/config apply', `hosts: [${hosts}]\nwildcards: [{ domain: "${WILDCARD}", tls: internal }]`);
    await ann.tap('Approve');
    expect(modes()).toEqual({ 'old.example.com': 'auto', 'new.example.com': 'wildcard' });
  });
});

it('warns of an alias that an upload or a wildcard does not cover, in the reply and on the card', async () => {
  const { world, ann, upload } = await begin('/host add a.lan 10.0.0.1:80', '/host set a.lan aliases=b.lan,c.lan');
  const warning = "The certificate of a.lan does not cover c.lan, where Caddy's own CA stands in";
  expect((await upload('a.lan', ['a.lan', 'b.lan'])).text).toContain(warning);
  expect((await ann.say('/host show a.lan')).text).toContain(warning);
  expect((await world.run('/host set a.lan aliases=b.lan')).text).not.toContain('does not cover');
  expect((await world.run('/undo')).text).toContain(warning);

  await upload(WILDCARD);
  await world.run('/host add www.example.com 10.0.0.1:80');
  expect((await world.run('/host set www.example.com aliases=example.com,w.example.com')).text).toContain(
    `${WILDCARD} does not cover example.com, for which Caddy orders another`,
  );
});

describe('an import', () => {
  const site = (names, more = {}) => ({
    ...emptySite(names),
    upstream: { targets: [{ address: '10.0.0.1:80' }] },
    ...more,
  });

  async function imported(world, sites) {
    const features = { known: async () => world.outside.features };
    const imports = new Imports(world.running.changes, undefined, undefined, features, world.clock);
    const plan = await imports.preview({ sites, warnings: [] });
    await imports.apply(plan, { by: 'Ann', command: 'import', role: 'admin', approved: [plan.fingerprint] });
    return importRows(plan)
      .map(({ text, detail }) => `${text}: ${detail}`)
      .join('\n');
  }

  it('brings the wildcard of a block before its provider is set up, and says what it needs', async () => {
    const { world, modes } = await begin();
    const wildcard = { domain: WILDCARD, tls: 'dns', provider: 'cloudflare' };
    const preview = await imported(world, [
      site(['a.example.com', 'example.com'], { wildcard }),
      site([WILDCARD], { settings: { tls: 'dns', provider: 'cloudflare' } }),
      site(['a.home.lan'], { wildcard: { domain: '*.home.lan', tls: 'internal' } }),
      site(['a.example.org'], { wildcard: { domain: '*.example.org', tls: 'dns', provider: 'unknown' } }),
    ]);
    expect(preview).toContain('needs a Caddy with the cloudflare DNS module, and credentials for Cloudflare.');
    expect(preview).toContain('Its DNS provider, which Gatehouse does not have');
    expect(modes()).toEqual({
      'a.example.com': 'wildcard',
      'example.com': 'auto',
      [WILDCARD]: 'wildcard',
      'a.home.lan': 'wildcard',
      'a.example.org': 'wildcard',
    });
    expect([...world.state.wildcard.values()].map(({ tls }) => tls)).toEqual(['dns', 'internal', 'internal']);
    await world.run('/undo');
    expect(world.state.wildcard.size).toBe(0);
  });

  it('uses one that is here and leaves it as it is, but moves no site between a public CA and the local one', async () => {
    const { world, modes } = await begin(CREDENTIALS, `/cert add ${WILDCARD}`, '/cert add *.example.org tls=internal');
    const before = world.state.wildcard;
    await imported(world, [
      site(['a.example.com', 'a.example.org']),
      site(['b.example.com', 'b.example.org'], { settings: { tls: 'internal' } }),
      site(['c.example.com'], { wildcard: { domain: WILDCARD, tls: 'dns', provider: 'gandi' } }),
    ]);
    expect(modes()).toEqual({
      'a.example.com': 'wildcard',
      'a.example.org': 'auto',
      'b.example.com': 'internal',
      'b.example.org': 'wildcard',
      'c.example.com': 'wildcard',
    });
    expect(world.state.wildcard).toEqual(before);
  });
});
