import { expect, test } from 'vitest';
import { listenerClientAt } from '../../../adapters/network/listener-client.ts';
import { systemClock } from '../../../core/clock.ts';
import { HostDiagnostics } from '../../../core/health/diagnostics.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startApp } from '../../support/servers.ts';

test('a host test breaks at DNS, the listener or the certificate when that is what is wrong', async () => {
  const listener = await startApp('edge', { tls: makeCertificate(['other.lan']) });
  const ports = { httpPort: listener.port, httpsPort: listener.port };
  const addresses = [];
  const network = { resolve: async () => addresses, localAddresses: () => ['127.0.0.1'] };
  const diagnostics = new HostDiagnostics(
    network,
    new Nodes({ name: 'local', client: listenerClientAt('127.0.0.1', ports), listeners: ports }),
    systemClock,
  );
  const grouped = put(EMPTY_STATE, 'group', 'app', parseEntity('group', { name: 'app' }));
  const state = put(grouped, 'host', 'app.lan', parseEntity('host', { domain: 'app.lan', group: 'app', tls: 'auto' }));
  const firstBroken = async () => (await diagnostics.steps(state, 'app.lan')).find(({ result }) => result === 'broken');

  expect((await firstBroken()).name).toBe('DNS');
  addresses.push('127.0.0.1');
  expect(await firstBroken()).toMatchObject({ name: 'Certificate', detail: 'It is for other.lan, not for this name.' });
  await listener.stop();
  expect((await firstBroken()).name).toBe("Caddy's listener");
});
