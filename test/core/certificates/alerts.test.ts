import { describe, expect, test } from 'vitest';
import { IssuanceNotifier } from '../../../core/certificates/issuance.ts';
import { certificateParts } from '../../../core/certificates/messages.ts';
import { Certificates } from '../../../core/certificates/monitor.ts';
import { DAY, HOUR, MINUTE } from '../../../core/clock.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { drop, EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { FakeClock } from '../../support/clock.ts';

const withHost = (tls, enabled = true) =>
  put(EMPTY_STATE, 'host', 'a.test', parseEntity('host', { domain: 'a.test', group: 'a', tls, enabled }));

function begin(tls) {
  const [clock, stored, titles, alerts, listeners] = [new FakeClock(), new Map(), [], [], []];
  const post = (alert) => {
    alerts.push(alert);
    titles.push(alert.reply.title);
  };
  const source = { state: withHost(tls), onChange: (listener) => listeners.push(listener) };
  const rest = [{ post }, stored, (work) => work(), clock];
  const node = {
    name: 'local',
    client: { handshake: async () => world.served },
    features: { known: async () => world.features },
  };
  const nodes = new Nodes(node);
  const world = {
    clock,
    titles,
    alerts,
    restart() {
      world.issuance = new IssuanceNotifier(source, nodes, { between: () => 'shared' }, ...rest);
      world.certificates = new Certificates(source, nodes, world.issuance, ...rest);
    },
    become(state) {
      source.state = state;
      for (const listener of listeners) listener(state);
    },
    issue(lifetime) {
      world.served = { serial: String(clock.now()), notBefore: clock.now(), notAfter: clock.now() + lifetime };
    },
    async log(event) {
      await world.issuance.onLogEvent('local', { at: clock.now(), domain: 'a.test', renewal: false, ...event });
      await clock.advance(MINUTE);
    },
    async pass(length, step) {
      for (let passed = 0; passed < length; passed += step) {
        await clock.advance(step);
        await world.certificates.review();
      }
    },
  };
  world.restart();
  return world;
}

test('a failure is told once across retries and restarts, and a renewal only when it ends one', async () => {
  const world = begin('auto');
  await world.log({ renewal: true });
  for (const attempt of [1, 2, 3]) {
    await world.log({ renewal: true, failure: `refused, order ${attempt}` });
    world.restart();
  }
  await world.log({ renewal: true });
  world.restart();
  await world.log({ at: world.clock.now() - 2 * MINUTE, failure: 'read again from the log' });
  expect(world.titles).toEqual(['Certificate renewal failed for a.test', 'Certificate renewed for a.test']);
});

test('a host that is removed and added again has its failure told again', async () => {
  const world = begin('auto');
  await world.log({ failure: 'refused' });
  world.become(drop(withHost('auto'), 'host', 'a.test'));
  world.become(withHost('auto'));
  await world.log({ failure: 'refused' });
  expect(world.titles).toHaveLength(2);
});

test.each([
  [90 * DAY, 6 * HOUR],
  [12 * HOUR, 5 * MINUTE],
])(
  'a certificate of %d ms is quiet while it renews, and warns once a stage when it does not',
  async (lifetime, step) => {
    const world = begin('auto');
    for (let renewal = 0; renewal < 3; renewal++) {
      world.issue(lifetime);
      await world.pass(lifetime * 0.7, step);
    }
    expect(world.titles).toEqual([]);
    await world.pass(lifetime * 0.2, step);
    world.restart();
    await world.pass(lifetime * 0.2, step);
    expect(world.titles.map((title) => title.replace(/.* is /, ''))).toEqual([
      'nearing expiry',
      'about to expire',
      'expired',
    ]);
  },
);

test('a changed host is reviewed at once, even if its certificate was just listed', async () => {
  const world = begin('auto');
  world.issue(90 * DAY);
  await world.pass(HOUR, HOUR);
  world.become(withHost('manual'));
  world.served = { serial: 'old', notBefore: 0, notAfter: world.clock.now() + DAY };
  await world.certificates.inspect(world.certificates.subjects());
  await world.certificates.review();
  expect(world.titles).toHaveLength(1);
});

test('a name with no certificate is a warning in the status, once it has had time to get one', async () => {
  const world = begin('internal');
  const { certificates, clock } = world;
  const parts = () => certificateParts(certificates.known(), certificates.unserved(), clock.now());
  const review = () => world.pass(MINUTE / 2, MINUTE / 2);
  const warning = [{ part: 'certificates', state: 'warning', detail: 'None is served for a.test.' }];
  world.served = { kind: 'tls' };
  await review();
  await certificates.inspect(certificates.subjects());
  expect(parts()).toEqual([]);
  await review();
  expect(parts()).toMatchObject(warning);

  for (const away of [withHost('internal', false), EMPTY_STATE]) {
    world.become(away);
    await review();
    expect(parts()).toEqual([]);
    world.become(withHost('internal'));
    await review();
    expect(parts()).toEqual([]);
    await review();
    expect(parts()).toMatchObject(warning);
  }

  world.issue(90 * DAY);
  await review();
  expect(parts()).toEqual([]);
});

describe('a wildcard that three hosts share', () => {
  const [domain, hosts] = ['*.a.test', ['x.a.test', 'y.a.test', 'z.a.test']];
  const enabled = (state) => put(state, 'dns', 'desec', parseEntity('dns', { enabled: true, credentials: {} }));
  const sharing = (fields) =>
    hosts.reduce(
      (state, name) => put(state, 'host', name, parseEntity('host', { domain: name, group: 'a', tls: 'wildcard' })),
      put(EMPTY_STATE, 'wildcard', domain, parseEntity('wildcard', { domain, ...fields })),
    );

  test('expires in one alert, which reaches the chats that follow any of them', async () => {
    const world = begin('auto');
    world.become(put(sharing({ tls: 'manual' }), 'certificate', domain, { chain: '', key: '' }));
    world.issue(90 * DAY);
    await world.pass(80 * DAY, DAY);
    expect(world.titles).toEqual(['The certificate of *.a.test is nearing expiry']);
    const [{ hosts: concerned, reply }] = world.alerts;
    expect(concerned).toEqual([domain, ...hosts]);
    expect(reply.buttons.slice(0, 2)).toMatchObject([
      { command: 'cert upload', args: { domain } },
      { command: 'cert show', args: { domain } },
    ]);
  });

  test('fails in one alert, and comes in one', async () => {
    const world = begin('auto');
    world.features = new Set(['dns desec']);
    world.become(enabled(sharing({ tls: 'dns', provider: 'desec' })));
    for (const failure of ['refused', 'refused again', undefined]) await world.log({ domain, failure });
    expect(world.titles).toEqual(['Certificate issuance failed for *.a.test', 'Certificate issued for *.a.test']);
  });

  test('is not called issued while the local CA stands in, and the status says what it needs', async () => {
    const world = begin('auto');
    const waiting = sharing({ tls: 'dns', provider: 'desec' });
    world.issue(12 * HOUR);
    for (const [state, features, need] of [
      [waiting, [], 'a Caddy with the desec DNS module, and credentials for deSEC.'],
      [waiting, ['dns desec'], 'credentials for deSEC.'],
      [enabled(waiting), [], 'a Caddy with the desec DNS module.'],
    ]) {
      world.features = new Set(features);
      world.become(state);
      await world.log({ domain });
      await world.certificates.review();
      expect(certificateParts(world.certificates.known(), [], world.clock.now())).toMatchObject([
        { state: 'warning', detail: expect.stringContaining(`*.a.test needs ${need}`) },
      ]);
    }
    expect(world.titles).toEqual([]);
  });
});
