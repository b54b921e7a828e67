import { expect, it } from 'vitest';
import { MASK } from '../../../core/secrets.ts';
import { dispatchWorld } from './world.ts';

const START = 'k3y-0f-the-dns';

function readable(value) {
  return JSON.stringify(value, (_, inner) => (inner?.type === 'Buffer' ? String(Buffer.from(inner.data)) : inner));
}

it.each([
  ['a short one', START],
  ['one that is cut to fit', START + 'x'.repeat(400)],
])("masks a known secret that is typed as a header's value: %s", async (_, secret) => {
  const world = await dispatchWorld();
  world.redactor.add(secret);
  await world.run('/host add app.lan 10.0.0.1:80');
  const lines = [`/host set app.lan request_header="X-Note: ${secret}"`, '/history', '/history 2', '/undo'];
  for (const line of [...lines, '/config export', '/audit']) {
    const shown = readable(await world.ann.say(line));
    expect(shown, line).not.toContain(START);
    expect(shown, line).toContain(MASK);
  }
  expect(readable([world.db.all('SELECT * FROM audit'), (await world.journal.get(2)).command])).not.toContain(START);
  expect(world.state.host.get('app.lan').request_headers).toEqual([`X-Note: ${secret}`]);
});

it('masks every part of an alert', async () => {
  const world = await dispatchWorld();
  world.redactor.add(START);
  await world.ann.say('/alerts here');
  world.running.alerts.post({
    reply: {
      ...{ status: 'info', title: START, text: START, footer: START },
      fields: [{ name: START, value: START }],
      rows: [{ text: START, detail: START }],
      buttons: [{ label: START, command: 'status' }],
    },
  });
  const shown = readable(await world.postedTo(1));
  expect(shown.split(MASK)).toHaveLength(9);
  expect(shown).not.toContain(START);
});

it('refuses an export that would put the mask in place of the secret', async () => {
  const world = await dispatchWorld();
  world.redactor.add(START);
  await world.run('/host add app.lan 10.0.0.1:80', `/host set app.lan request_header="X-Note: ${START}"`);
  const { yaml } = (await world.run('/config export')).data;
  expect((await world.ann.say('/config apply', yaml)).text).toMatch(/X-Note of app.lan .* masked/);
});
