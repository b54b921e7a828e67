import { expect, test } from 'vitest';
import { startGatehouse, waitForMessage } from '../support/gatehouse.ts';
import { eventually, startApp } from '../support/servers.ts';

test.each([401, 302])(
  'a login service that answers %i is healthy, and is named when it stops',
  { tags: ['full'] },
  async (status) => {
    const [bot, app] = [await startGatehouse({ channels: ['telegram'] }), await startApp()];
    const handler = (_request, response) => response.writeHead(status, { location: '/sign-in' }).end();
    const login = await startApp('login', { handler });
    const admin = bot.admin('telegram');
    await bot.run(`/host add app.lan ${app.address} tls=off`);
    await bot.run(`/auth forward app.lan http://${login.address}/oauth2/auth`);
    await eventually(async () => expect((await bot.run('/host show app.lan')).data.condition).toBe('up'));

    await login.stop();
    // Enough of Caddy's errors to count against whatever they are blamed on.
    await eventually(async () => {
      expect((await bot.visit('http://app.lan/')).status).toBe(502);
      expect(admin.messages.map(({ text }) => text).join()).toContain('app.lan is down');
    });
    const alert = await waitForMessage(admin, /app.lan is down: the login service is failing/);
    expect(alert.text).toContain(`Login service ${login.address} unhealthy`);
    expect(alert.text).not.toContain(app.address);

    for (const command of ['/health', '/host show app.lan']) {
      const { data, text } = await bot.run(command);
      expect(data.targets).toMatchObject([{ address: app.address, status: 'healthy' }]);
      expect(data.login_services).toMatchObject([{ address: login.address, status: 'unhealthy' }]);
      expect(text).toContain(`Login service ${login.address} unhealthy\nconnection refused`);
    }
    const overall = await bot.run('/status');
    expect(overall.text).toContain(`Down: app.lan. Login service failing: ${login.address}.`);
    expect(overall.data.targets).toEqual({ healthy: 1, unhealthy: 0, unknown: 0 });
    expect((await bot.run('/target list')).text).not.toContain(login.address);
    expect((await bot.run('/incidents app.lan')).data.incidents).toMatchObject([
      { group: '', login_service: true, address: login.address, hosts: ['app.lan'] },
    ]);
    expect((await bot.run('/ack app.lan')).text).toContain('Acknowledged 1 incident');

    await login.start();
    const recovery = await waitForMessage(admin, /app.lan recovered[\s\S]*Login service/);
    expect(recovery.replyTo).toBe(alert.id);
  },
);

test('a login service that needs to know whom it is asked about is healthy', { tags: ['full'] }, async () => {
  const [bot, app] = [await startGatehouse(), await startApp()];
  const handler = ({ url, headers }, response) => {
    const forwarded = ['for', 'host', 'method', 'proto', 'uri'].every((name) => headers[`x-forwarded-${name}`]);
    const knowsSite = headers.host.startsWith('app.lan') && url === '/verify?realm=home';
    response.writeHead(forwarded && knowsSite ? 401 : 500).end();
  };
  const login = await startApp('login', { handler });
  await bot.run(`/host add app.lan ${app.address} tls=off`);
  await bot.run(`/auth forward app.lan http://${login.address}/verify?realm=home`);
  expect((await bot.visit('http://app.lan/')).status).toBe(401);
  expect((await bot.run('/check app.lan')).data.login_services).toMatchObject([{ status: 'healthy' }]);
});
