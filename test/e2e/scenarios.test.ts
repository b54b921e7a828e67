import { describe, expect, test } from 'vitest';
import { CHANNELS, startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';
import { shareGatehouse } from '../support/shared-gatehouse.ts';

describe.each(CHANNELS)('over %s', (channel) => {
  const sharedBot = shareGatehouse({ channels: [channel] });

  async function begin() {
    const [bot, app] = await Promise.all([sharedBot(), startApp()]);
    return { bot, app, admin: bot.admin(channel) };
  }

  test('a host answers through Caddy, and its outage and recovery are announced', async () => {
    const [bot, app] = await Promise.all([startGatehouse({ channels: [channel] }), startApp()]);
    const admin = bot.admin(channel);
    const added = await admin.say(`/host add app.localhost ${app.address}`);
    expect(added.text).toContain(`https://app.localhost:${bot.ports.https}`);
    await bot.serves('https://app.localhost/', 'app');
    await eventually(async () => expect((await bot.run('/health')).text).toContain('1 healthy'));

    await app.stop();
    const alert = await waitForMessage(admin, /unhealthy/);
    expect(alert.text).toMatch(/app\.localhost is down/);
    expect(alert.text).toMatch(/connection refused/);

    await app.start();
    const recovery = await waitForMessage(admin, /recovered/);
    expect(recovery.text).toMatch(/after (under 1|\d+) s/);
    expect(recovery.replyTo).toBe(alert.id);
    await eventually(() => expect(alert.text).toMatch(/Over/));
    expect(alert.buttons).toEqual(['Open app.localhost']);
  });

  test('removing a host waits for approval, which works once', async () => {
    const { bot, app, admin } = await begin();
    await admin.say(`/host add app.lan ${app.address} tls=off`);

    const first = await admin.say('/host remove app.lan');
    expect(first.buttons).toEqual(['Approve', 'Cancel']);
    expect((await admin.press(first, 'Cancel')).text).toContain('Cancelled');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');

    const done = await admin.press(await admin.say('/host remove app.lan'), 'Approve');
    expect(done.text).toMatch(/Removed app\.lan[\s\S]*approved by/);
    expect((await bot.visit('http://app.lan/')).status).toBe(404);

    await admin.press(done, 'Undo');
    expect((await bot.visit('http://app.lan/')).app).toBe('app');
  });

  test('an approval is void once what it previewed has changed', async () => {
    const { bot, app, admin } = await begin();
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    const request = await admin.say('/host remove app.lan');
    await bot.run('/target add app.lan 127.0.0.1:9 weight=2');

    const again = await admin.press(request, 'Approve');
    expect(again.text).toMatch(/changed since the last preview[\s\S]*127\.0\.0\.1:9/);
    expect((await bot.run('/host list')).data.hosts).toHaveLength(1);
    await admin.press(again, 'Approve');
    expect((await bot.run('/host list')).data.hosts).toEqual([]);
  });

  test('a button leads through questions to a finished command', async () => {
    const { bot, app, admin } = await begin();
    expect((await admin.press(await admin.say('/status'), 'Add a host')).text).toContain('The name visitors type');
    // Discord asks for both in one form.
    const asksBoth = channel === 'discord';
    if (!asksBoth) {
      expect((await admin.say('not a domain')).text).toContain('is not a domain');
      expect((await admin.say('App.Localhost')).text).toContain('Where should requests go?');
    }
    const added = await admin.say(asksBoth ? `domain=App.Localhost upstream=${app.address}` : app.address);
    expect(added.text).toContain('Added app.localhost');
    await bot.serves('https://app.localhost/', 'app');

    await admin.press(await admin.say('/host list'), 'Add a host');
    if (channel !== 'discord') expect((await admin.say('cancel')).text).toMatch(/Cancelled|1 host/);

    const tls = await admin.press(await admin.say('/host set app.localhost'), 'TLS');
    await admin.press(await admin.press(tls, /^Off/), 'Approve');
    expect((await bot.visit('http://app.localhost/')).app).toBe('app');
  });

  test('a long list is paged', async () => {
    const { bot, app, admin } = await begin();
    await bot.run(`/group add web ${app.address}`);
    await Promise.all(Array.from({ length: 65 }, (_, n) => bot.run(`/host add h${100 + n}.lan web tls=off`)));

    let page = await admin.say('/host list');
    const seen = [];
    for (;;) {
      seen.push(...page.text.match(/h\d+\.lan/g));
      if (!page.buttons.includes('Next')) break;
      page = await admin.press(page, 'Next');
    }
    expect(page.text).toMatch(/Page [2-9]/);
    expect(seen).toEqual(Array.from({ length: 65 }, (_, n) => `h${100 + n}.lan`));
  });

  test('mistakes are explained, and markup in them stays text', async () => {
    const { bot, app, admin } = await begin();
    await bot.run(`/host add grafana.lan ${app.address}`);
    expect((await admin.say('/host show grafna.lan')).text).toContain('Did you mean grafana.lan?');
    expect((await admin.say('/host add b.lan 10.0.0.5:80800')).text).toMatch(
      /Port 80800 is out of range[\s\S]*Nothing changed/,
    );
    expect((await admin.say('/group set grafana.lan body="<b>*x*</b> & `y`"')).text).toContain('<b>*x*</b> & `y`');
    expect((await admin.say('/help')).text).toContain('/host add | list');
  });
});
