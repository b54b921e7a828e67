import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { expect, test } from 'vitest';
import { describeEachCaddy } from '../support/binaries.ts';
import { startAdminProxy, startCaddy } from '../support/caddy.ts';
import { prepareGatehouse, startGatehouse } from '../support/gatehouse.ts';
import { npmDatabase, proxyHost } from '../support/npm.ts';
import { eventually, startApp } from '../support/servers.ts';

const HASH = hashSync('open sesame', 4);
const AS_ANN = { auth: 'ann:open sesame' };

function importFile(bot, content, ...flags) {
  const path = join(bot.directory, 'upload');
  writeFileSync(path, content);
  return bot.cli(['exec', ...flags, '--file', path, '/config import']);
}

const homelab = ({ app, api, sso, loop }) => `{
	email {$ACME_EMAIL}
	order crowdsec first
}

(site) {
	encode zstd gzip
	header {
		X-Frame-Options "DENY"
		-Server
	}
	reverse_proxy {args[0]} {
		header_up X-Api-Key hunter22hunter22
		flush_interval -1
	}
}

http://blog.lan, http://www.blog.lan {
	import site ${app}
	request_body {
		max_size 1KB
	}
	handle_path /api/* {
		reverse_proxy {$API:${api}}
	}
}

http://old.lan {
	redir https://blog.lan{uri} permanent
}

*.home.lan {
	tls {
		dns cloudflare hunter22hunter22
	}

	@vault host vault.home.lan
	handle @vault {
		basic_auth {
			ann ${HASH}
		}
		reverse_proxy ${app}
	}

	@nas host nas.home.lan
	handle @nas {
		@outside not remote_ip 127.0.0.2
		respond @outside 403
		reverse_proxy ${app} ${api} {
			lb_policy first
		}
	}

	@wiki host wiki.home.lan
	handle @wiki {
		forward_auth ${sso} {
			uri /verify
			copy_headers Remote-User
		}
		reverse_proxy ${app}
	}

	handle {
		abort
	}
}

http://plugin.lan {
	crowdsec
	reverse_proxy ${app}
}

http://taken.lan {
	reverse_proxy ${app}
}

http://loop.lan {
	reverse_proxy ${loop}
}
`;

describeEachCaddy('with $name', ({ bin }) => {
  test('an imported Caddyfile serves as it did, after one approval, until one undo', async () => {
    const handler = (request, response) =>
      void response.writeHead(request.headers.cookie ? 200 : 401, { 'Remote-User': 'ann' }).end();
    const [app, api, sso] = [await startApp(), await startApp('api'), await startApp('sso', { handler })];
    const bot = await startGatehouse({ caddy: bin, channels: ['telegram'] });
    const text = homelab({ app: app.address, api: api.address, sso: sso.address, loop: `127.0.0.1:${bot.ports.http}` });

    const admin = bot.admin('telegram');
    const question = await admin.say('/config import', { name: 'Caddyfile', bytes: Buffer.from(text) });
    const outdated = await admin.press(question, 'Skip');
    await bot.run(`/host add taken.lan ${api.address} tls=off`);
    const before = (await bot.run('/config export')).data;
    const preview = await admin.press(outdated, 'Approve');
    for (const words of [
      'Things changed',
      'Import 6 hosts',
      'plugin.lan, disabled',
      'Conflict: taken.lan',
      'Skip loop.lan',
      'Add wildcard certificate *.home.lan',
    ])
      expect(preview.text).toContain(words);
    const done = await admin.press(preview, 'Approve');
    expect(done.text).toContain('Imported 6 hosts');
    for (const secret of ['hunter22', HASH]) expect(preview.text + done.text + bot.output()).not.toContain(secret);

    const page = await bot.visit('http://www.blog.lan/apiary');
    expect(page).toMatchObject({ app: 'app', headers: { 'x-frame-options': 'DENY' } });
    expect(page.headers.server).toBeUndefined();
    expect(page.echo.headers['x-api-key']).toBeUndefined();
    expect((await bot.run('/config export')).data.yaml).not.toContain('hunter22');
    expect((await bot.visit('http://blog.lan/api/v1')).echo).toMatchObject({ name: 'api', url: '/v1' });
    const padded = await bot.visit(`http://blog.lan/${'a'.repeat(600)}`, { headers: { 'accept-encoding': 'gzip' } });
    expect(padded.headers['content-encoding']).toBe('gzip');
    expect((await bot.visit('http://blog.lan/', { method: 'POST', body: 'a'.repeat(2000) })).status).toBeGreaterThan(
      400,
    );
    expect(await bot.visit('http://old.lan/a?b')).toMatchObject({
      status: 301,
      headers: { location: 'https://blog.lan/a?b' },
    });
    expect((await bot.visit('http://plugin.lan/')).status).toBe(503);
    expect((await bot.visit('http://taken.lan/')).app).toBe('api');

    await bot.serves('https://vault.home.lan/', 'app', AS_ANN);
    expect((await bot.visit('https://vault.home.lan/')).status).toBe(401);
    await bot.serves('https://nas.home.lan/', 'app', { from: '127.0.0.2' });
    expect((await bot.visit('https://nas.home.lan/')).status).toBe(403);
    await bot.serves('https://wiki.home.lan/', 'app', { headers: { cookie: 'a=b' } });
    expect(app.requests.some(({ headers }) => headers['remote-user'] === 'ann')).toBe(true);
    expect((await bot.visit('https://wiki.home.lan/')).status).toBe(401);

    await bot.run('/undo');
    expect((await bot.run('/config export')).data).toEqual(before);
  });

  test('adopting a Caddy keeps its sites up, in one load', async () => {
    const [caddy, app] = [await startCaddy(bin), await startApp()];
    const adminProxy = await startAdminProxy(caddy);
    const bot = await prepareGatehouse({ env: adminProxy.env });
    const site = `http://theirs.lan:${bot.ports.http} {\nbind 127.0.0.1\nbasicauth {\nann ${HASH}\n}\nreverse_proxy ${app.address}\n}`;
    await caddy.load(JSON.parse(await caddy.admin.adapt(site)).result);
    await bot.start();

    expect((await bot.try('/edge adopt import=off')).text).toContain('Stop serving theirs.lan');
    expect((await bot.try('/edge adopt')).text).toContain('Add theirs.lan');
    expect((await bot.run('/edge adopt')).data).toMatchObject({
      condition: 'live',
      imported: ['theirs.lan'],
      disabled: [],
    });
    expect(adminProxy.loads).toBe(1);
    await bot.serves('http://theirs.lan/', 'app', AS_ANN);
    expect((await bot.visit('http://theirs.lan/')).status).toBe(401);
  });
});

test("Nginx Proxy Manager's database is refused in chat, and imported from the shell", async () => {
  const [app, api] = [await startApp(), await startApp('api')];
  const bot = await startGatehouse({ channels: ['telegram'] });
  const locations = [{ path: '/api/', forward_scheme: 'http', forward_host: '127.0.0.1/', forward_port: api.port }];
  const bytes = npmDatabase({
    proxy_host: [
      proxyHost('app.lan', app.port, { access_list_id: 1, locations }),
      proxyHost('sso.lan', app.port, { advanced_config: 'auth_request /hunter22;' }),
      proxyHost('*.all.lan', app.port),
      proxyHost('shut.all.lan', 0, { access_list_id: 1 }),
    ],
    redirection_host: [
      { domain_names: ['old.lan'], forward_scheme: 'auto', forward_domain_name: 'app.lan', preserve_path: 1 },
    ],
    access_list: [{ satisfy_any: 0, pass_auth: 0 }],
    access_list_client: [{ access_list_id: 1, directive: 'allow', address: '127.0.0.1' }],
    access_list_auth: [{ access_list_id: 1, username: 'ann', password: 'open sesame' }],
  });

  expect((await bot.admin('telegram').say('/config import', { name: 'data', bytes })).text).toContain('gatehouse exec');
  await eventually(() => expect(bot.telegram.deleted).toHaveLength(1));

  const { stdout, code } = await importFile(bot, bytes, '--yes', '--json');
  expect([code, stdout]).toEqual([0, expect.not.stringMatching(/sesame|hunter22/)]);
  expect(JSON.parse(stdout).disabled).toEqual(['app.lan', 'sso.lan', '*.all.lan']);
  await bot.run('/host enable app.lan');
  const { echo } = await bot.visit('http://app.lan/api/v1', AS_ANN);
  expect([echo.name, echo.url, echo.headers.authorization]).toEqual(['api', '/v1', undefined]);
  expect((await bot.visit('http://app.lan/')).status).toBe(401);
  expect((await bot.visit('http://app.lan/', { ...AS_ANN, from: '127.0.0.2' })).status).toBe(403);
  expect((await bot.visit('http://old.lan/a')).headers.location).toBe('http://app.lan/a');
});

test("Caddy's JSON as a file is refused, naming the command that takes it", { tags: ['full'] }, async () => {
  const { code, stdout, stderr } = await importFile(await startGatehouse(), '{ "apps": { "http": {} } }', '--yes');
  expect(code).not.toBe(0);
  expect(stdout + stderr).toContain('/edge adopt');
});

test('a thousand hosts are one change and one load', async () => {
  const [caddy, app] = [await startCaddy(), await startApp()];
  const adminProxy = await startAdminProxy(caddy);
  const bot = await startGatehouse({ env: adminProxy.env });
  await bot.run('/edge reconcile');
  const loads = adminProxy.loads;
  const sites = Array.from({ length: 1000 }, (_, index) => `http://h${index}.lan {\nreverse_proxy ${app.address}\n}\n`);
  const { stdout } = await importFile(bot, sites.join(''), '--yes', '--json');
  expect(JSON.parse(stdout)).toMatchObject({ change: 1, live: true, imported: { length: 1000 } });
  expect(adminProxy.loads).toBe(loads + 1);
  await bot.serves('http://h999.lan/', 'app');
});
