import { expect, test } from 'vitest';
import { startGatehouse } from '../support/gatehouse.ts';
import { startApp } from '../support/servers.ts';

test('an edited export is previewed, applied as one change, shown in the history and undone', async () => {
  const [bot, blue, green] = await Promise.all([
    startGatehouse({ channels: ['telegram'] }),
    startApp('blue'),
    startApp('green'),
  ]);
  const admin = bot.admin('telegram');
  await bot.run(`/host add app.lan ${blue.address} tls=off`);
  const [file] = (await admin.say('/config export')).files;
  expect((await admin.say('/config apply', file)).text).toContain('Nothing to change');

  const edited = file.bytes
    .toString()
    .replace(blue.address, green.address)
    .replace('domain: app.lan', 'domain: new.lan');
  const preview = await admin.say('/config apply', { name: 'new.yaml', bytes: Buffer.from(edited) });
  expect(preview.text).toMatch(/Remove host app\.lan[\s\S]*Change group[\s\S]*Add host new\.lan/);
  expect((await bot.visit('http://app.lan/')).app).toBe('blue');
  const done = await admin.press(preview, 'Approve');
  expect((await bot.visit('http://new.lan/')).app).toBe('green');
  const { text } = await bot.run('/history 2');
  for (const part of ['/config apply', admin.id, `− ${blue.address}`, `+ ${green.address}`])
    expect(text).toContain(part);

  await admin.press(await admin.press(done, 'Undo'), 'Approve');
  expect((await bot.visit('http://app.lan/')).app).toBe('blue');
  expect((await bot.run('/config export')).data.yaml).toBe(file.bytes.toString());
});
