import { request } from 'node:http';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { hasCrowdSec, managedEnv, startCrowdSec, startHub } from '../support/crowdsec.ts';
import { startGatehouse } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';
import { statusFrom, waitForStatus, withSite } from './crowdsec-site.ts';

/** Stands before a real local API, and fails as 1.7.8 does: its stream is an empty 200, and its plain list a 500. */
async function startFailingApi(port) {
  const api = { failing: [], url: '' };
  const app = await startApp('api', {
    handler(incoming, response) {
      const { method, url: path, headers } = incoming;
      const route = /^\/v1\/(decisions\/stream|decisions)\?/.exec(path)?.[1];
      if (api.failing.includes(route)) {
        const [status, body] =
          route === 'decisions' ? [500, { message: 'unable to query' }] : [200, { new: [], deleted: [] }];
        return response.writeHead(status).end(JSON.stringify(body));
      }
      const onward = request({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      incoming.pipe(onward.on('error', () => response.destroy()));
    },
  });
  api.url = `http://${app.address}`;
  return api;
}

describe.runIf(hasCrowdSec)('CrowdSec', { timeout: 120_000, tags: ['full'] }, () => {
  test('bans outlast a full pull that fails as an empty 200, and end when they are really gone', async () => {
    const crowdsec = await startCrowdSec();
    const api = await startFailingApi(crowdsec.port);
    const bot = await withSite({ env: { ...crowdsec.env, CROWDSEC_LAPI_URL: api.url } });
    await bot.run('/security set crowdsec on');
    await bot.run('/ban add 127.0.0.5');
    await bot.run('/ban add 127.0.1.0/24');
    const statuses = () => Promise.all(['127.0.0.5', '127.0.1.3'].map((from) => statusFrom(bot, from)));
    const restartUntil = async (pattern) => {
      await bot.restart();
      await eventually(async () => expect((await bot.run('/status')).text).toMatch(pattern));
    };

    api.failing = ['decisions/stream'];
    await restartUntil(/\d bans/);
    expect(await statuses()).toEqual([403, 403]);

    api.failing = ['decisions/stream', 'decisions'];
    await restartUntil(/unable to query/);
    expect(await statuses()).toEqual([403, 403]);

    // As after a reinstall, nothing is left to list as deleted.
    new Sqlite(crowdsec.database).exec('DELETE FROM decisions').close();
    api.failing = [];
    await waitForStatus(bot, '127.0.0.5', 200);
    expect(await statuses()).toEqual([200, 200]);
  });

  test("a collection that cannot act on Caddy's log is refused, and one that partly can says which part", async () => {
    const scenario = (name, type) =>
      `type: trigger\nname: ${name}\ndescription: A test\nfilter: evt.Meta.log_type == '${type}'\n`;
    const hub = await startHub({
      'test/blocked': scenario('test/blocked', 'appsec-block'),
      'test/mail': scenario('test/mail', 'mail_failed-login'),
      'test/web': scenario('test/web', 'http_access-log'),
      'test/sync': `name: test/sync\nwhitelist:\n  reason: Sync\n  ip: [192.0.2.1]\n`,
    });
    hub.collections = {
      'test/appsec': { 'appsec-rules': ['test/patch'], scenarios: ['test/blocked'] },
      'test/only-appsec': { 'appsec-configs': ['test/config'] },
      'test/mixed': { collections: ['test/appsec', 'test/web'] },
      'test/app': { parsers: ['test/sync'], scenarios: ['test/mail'] },
    };
    const bot = await startGatehouse({ env: managedEnv(hub) });
    const install = async (name) => (await bot.try(`/crowdsec install test/${name}`)).text;
    expect(await install('appsec')).toMatch(/not installed.*protect nothing.*Gatehouse's WAF/);
    expect(await install('only-appsec')).toMatch(/not installed.*protect nothing/);
    expect(await install('mail')).toMatch(/not installed.*only Caddy's access log/);
    expect(await install('app')).toMatch(/Installed[\s\S]*bans nobody.*no effect: test\/mail/);
    expect(await install('mail')).toContain('protect nothing');
    const { presets } = (await bot.run('/crowdsec presets')).data;
    const idle = presets.filter((preset) => preset.no_effect).map(({ name }) => name);
    expect(idle).toEqual(['test/mail', 'test/appsec', 'test/only-appsec']);
    expect(await install('mixed')).toMatch(/Installed[\s\S]*no effect: test\/blocked.*AppSec rules/);
  });
});
