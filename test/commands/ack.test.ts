import { expect, it } from 'vitest';
import { healthAck } from '../../commands/health/ack.ts';

it.each([
  ['its own outage', 1, undefined],
  ['a later outage of the same target', 2, 'Acknowledge 1 incident?'],
])("an old alert's Acknowledge asks only about what it did not show: %s", async (_, alert, title) => {
  const incident = { id: 7, alert, group: 'app.lan', address: '10.0.0.1:80', hosts: ['app.lan'] };
  const ack = healthAck({}, { watched: () => [incident] }, { unacknowledged: () => [incident] });
  const preview = await ack.approval({ subject: '#1' }, { origin: { confirm: 'all' } });
  expect(preview?.reply.title).toBe(title);
});
