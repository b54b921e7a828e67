import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { escapeMarkup } from '../../core/text/format.ts';
import { describeEachCaddy } from '../support/binaries.ts';
import { startCaddy } from '../support/caddy.ts';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, freePort, startApp } from '../support/servers.ts';

describeEachCaddy('$name', ({ bin }) => {
  test('routes, redirects and host options each have their effect on a request', async () => {
    const [bot, web, api, v2] = await Promise.all([
      startGatehouse({ caddy: bin }),
      startApp('web'),
      startApp('api'),
      startApp('v2'),
    ]);
    const get = (path, options = {}) => bot.visit(`http://app.lan${path}`, options);
    await bot.run(`/host add app.lan ${web.address} tls=off`);
    await bot.run(`/route add app.lan /api ${api.address}`);
    await bot.run(`/route add app.lan /api/v2/ ${v2.address} strip=on`);
    await bot.run(`/route add app.lan /bücher ${v2.address} strip=on`);
    for (const [path, name, url = path] of [
      ['/api', 'api'],
      ['/api/x?q=1', 'api'],
      ['/apiary', 'web'],
      ['/api/v20', 'api'],
      ['/api/v2', 'v2', '/'],
      ['/api/v2?q=1', 'v2', '/?q=1'],
      ['/API/V2/Users/', 'v2', '/Users/'],
      ['/api/v2/a%2Fb%20c', 'v2', '/a%2Fb%20c'],
      ['/b%C3%BCcher/1', 'v2', '/1'],
    ])
      expect.soft((await get(path)).echo, path).toMatchObject({ name, url });

    await bot.run('/host set app.lan request_header="X-In: {env.HOME} \\{x}" response_header="X-Out: a}" compress=on');
    await bot.run('/host set app.lan request_header=-Cookie response_header=-Server max_body=1KB');
    for (const path of ['/', '/api']) {
      const { echo, headers } = await get(path, { headers: { cookie: 'a=b', 'x-in': 'mine' } });
      expect.soft([echo.headers['x-in'], echo.headers.cookie]).toEqual(['{env.HOME} \\{x}', undefined]);
      expect.soft([headers['x-out'], headers.server]).toEqual(['a}', undefined]);
    }
    const packed = await get('/', { headers: { 'accept-encoding': 'gzip', padding: 'x'.repeat(2000) } });
    expect(JSON.parse(gunzipSync(packed.bytes).toString()).name).toBe('web');
    const post = async (size, headers = {}) =>
      (await get('/', { method: 'POST', body: 'x'.repeat(size), headers })).status;
    expect
      .soft([await post(1024), await post(1025), await post(1025, { 'transfer-encoding': 'chunked' })])
      .toEqual([200, 413, 413]);

    await bot.run(`/target add app.lan ${v2.address}`);
    for (let upload = 0; upload < 4; upload++) expect(await post(1025, { 'transfer-encoding': 'chunked' })).toBe(413);
    expect.soft((await get('/')).status, 'the targets are not blamed for it').toBe(200);

    await bot.run('/redirect add old.lan https://example.com/blog/ code=308 tls=off');
    const moved = await bot.visit('http://old.lan/a%20b/c?d=e&f={env.HOME}');
    expect([moved.status, moved.headers.location]).toEqual([308, 'https://example.com/blog/a%20b/c?d=e&f={env.HOME}']);
    await bot.run('/redirect add old.lan "https://example.com/?from={env.HOME}" keep_path=off');
    expect((await bot.visit('http://old.lan/a')).headers.location).toBe('https://example.com/?from={env.HOME}');

    await bot.run('/host set app.lan tls=internal aliases=www.app.lan,*.alt.lan');
    for (const name of ['www.app.lan', 'x.alt.lan']) {
      await bot.serves(`https://${name}/api`, 'api');
      expect((await bot.visit(`https://${name}/`)).certificate.checkHost(name)).toBeDefined();
      expect((await bot.visit(`http://${name}/`)).status).toBe(308);
    }
    await bot.run('/route remove app.lan /api');
    await bot.serves('https://app.lan/api', 'web');
  });

  test('an outage gets a page with no address, and refusals keep their statuses', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ caddy: bin }), startApp()]);
    const get = () => bot.visit('http://app.lan/cart?key=hush');
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    app.handler = (_request, response) => void response.writeHead(503).end('its own page');
    expect((await get()).text).toBe('its own page');

    await app.stop();
    const { status, headers, text } = await get();
    expect([status, headers['content-type']]).toEqual([502, 'text/html; charset=utf-8']);
    expect(text).toContain('Temporarily unavailable');
    expect(text + JSON.stringify(headers)).not.toMatch(new RegExp(`127\\.0|${app.port}|dial|\\\\`));
    await eventually(async () =>
      expect((await bot.run('/logs app.lan')).text).toMatch(/\/cart[\s\S]*connection refused/),
    );

    await bot.run('/auth basic app.lan', { values: { user: 'ann', password: 'correct horse' } });
    const asked = await get();
    expect([asked.status, asked.headers['www-authenticate']]).toEqual([401, expect.stringContaining('Basic')]);
    await bot.run('/acl deny app.lan 127.0.0.1');
    expect((await get()).status).toBe(403);
  });

  test('the pages name the site that was asked for, unless that is no plain name', { tags: ['full'] }, async () => {
    const caddy = await startCaddy(bin, { env: { X: 'expanded' } });
    const bot = await startGatehouse({ env: caddy.env });
    await bot.run(`/host add *.users.lan 127.0.0.1:${await freePort()} tls=off`);
    await bot.run('/host set *.users.lan aliases=people.lan');
    // A request line may hold characters that the Host header may not.
    const visit = (name) => bot.visit('http://ann.users.lan/', { path: `http://${name}/` });
    const names = { 'ann.users.lan:80': 'ann.users.lan', 'people.lan': 'people.lan', '&lt;b.users.lan': 'This site' };

    for (const [command, status, retryAfter] of [
      ['/host show *.users.lan', 502],
      ['/host maintenance *.users.lan on', 503, '300'],
      ['/host disable *.users.lan', 503],
    ]) {
      await bot.run(command);
      for (const [asked, shown] of Object.entries(names)) {
        const page = await visit(asked);
        expect([page.status, page.headers['retry-after']], command).toEqual([status, retryAfter]);
        expect(page.text).toContain(`<header>${shown}</header>`);
        expect(page.text).toContain('http-equiv="refresh"');
        expect(page.text).not.toMatch(/<time|\\/);
      }
      // Newer versions refuse this one themselves.
      const markup = await visit('<b>.users.lan');
      expect(markup.text).toMatch(markup.status === 400 ? /^$/ : /<header>This site<\/header>/);
    }

    await bot.run('/host enable *.users.lan');
    const message = String.raw`<site> {gatehouse.site} \{env.X} {{env.X}} $& }`;
    await bot.run('/host maintenance *.users.lan on', { values: { message } });
    expect((await visit('people.lan')).text).toContain(`<p>${escapeMarkup(message)}</p>`);
  });

  test('maintenance shows its message as text, keeps alerts silent, and ends by itself', async () => {
    const caddy = await startCaddy(bin, { env: { X: 'expanded' } });
    const [bot, app] = await Promise.all([startGatehouse({ env: caddy.env, channels: ['telegram'] }), startApp()]);
    const admin = bot.admin('telegram');
    await admin.say('/alerts here');
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run('/host maintenance app.lan on message="<b>Back</b> & {env.X} soon" for=1h');
    const { status, headers, text } = await bot.visit('http://app.lan/any');
    const { until } = (await bot.run('/host show app.lan')).data.maintenance;
    expect([status, headers['cache-control']]).toEqual([503, 'no-store']);
    expect(headers['retry-after']).toBe(new Date(until).toUTCString());
    expect(text).toMatch(new RegExp(`<time datetime="${until}">[^<]+${until.slice(11, 16)} UTC</time>`));
    expect(text).toContain('<p>&#60;b&#62;Back&#60;/b&#62; &#38; {env.X} soon</p>');

    await app.stop();
    await eventually(async () => expect((await bot.run('/incidents')).text).toContain(app.address));
    await bot.run('/host maintenance app.lan on for=1s');
    const [ended, down] = [await waitForMessage(admin, /out of maintenance/), await waitForMessage(admin, /unhealthy/)];
    expect(admin.messages.indexOf(ended)).toBeLessThan(admin.messages.indexOf(down));
    expect((await bot.visit('http://app.lan/')).status).toBe(502);
  });
});
