import { expect, test } from 'vitest';
import { describeNodes, headline } from '../../../commands/cert/nodes.ts';
import { severity } from '../../../commands/cert/status.ts';
import { IssuanceNotifier } from '../../../core/certificates/issuance.ts';
import { Certificates } from '../../../core/certificates/monitor.ts';
import { DAY, HOUR, MINUTE } from '../../../core/clock.ts';
import { fingerprint } from '../../../core/model/edits.ts';
import { parseEntity } from '../../../core/model/kinds.ts';
import { EMPTY_STATE, put } from '../../../core/model/state.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { FakeClock } from '../../support/clock.ts';
import { nodeEntity } from '../../support/node-storage.ts';

function begin(sharing = 'shared', on = []) {
  const [clock, kv, said, served, away] = [new FakeClock(), new Map(), [], {}, new Set()];
  const connect = ({ name }) => ({
    name,
    status: () => ({ condition: away.has(name) ? 'unreachable' : 'live' }),
    client: { handshake: async () => served[name] ?? { kind: 'handshake' } },
  });
  const host = parseEntity('host', { domain: 'a.test', group: 'a', tls: 'auto', nodes: on });
  const state = put(put(EMPTY_STATE, 'host', 'a.test', host), 'node', 'edge', nodeEntity('edge'));
  const nodes = new Nodes(connect({ name: 'local' }), connect);
  nodes.follow(state);
  const source = { state, onChange() {} };
  const post = ({ reply: { title, text, rows } }) =>
    said.push([title, text, ...rows.map((row) => row.text)].filter(Boolean).join(' | '));
  const rest = [{ post }, kv, (work) => work(), clock];
  const between = (one, other) => (one === other ? 'shared' : sharing);
  const issuance = new IssuanceNotifier(source, nodes, { between }, ...rest);
  const certificates = new Certificates(source, nodes, issuance, ...rest);
  return {
    ...{ clock, kv, said, served, away, certificates },
    issue: (serial, days) => ({ serial, coversName: true, notBefore: clock.now(), notAfter: clock.now() + days * DAY }),
    async log(node, event = {}) {
      await issuance.onLogEvent(node, { at: clock.now() + 1, domain: 'a.test', renewal: false, ...event });
      await clock.advance(MINUTE);
    },
    async pass(days) {
      for (let hours = 0; hours < days * 24; hours += 6) {
        await clock.advance(6 * HOUR);
        await certificates.review();
      }
    },
    async show() {
      const [status, now] = [await certificates.inspectName('a.test'), clock.now()];
      return [severity(status, now), headline(status, now), ...describeNodes(status, now)];
    },
  };
}

test('a certificate that two nodes serve nears its expiry once, also if one was away at the time', async () => {
  const { served, issue, pass, said, away } = begin();
  served.local = served.edge = issue('1', 90);
  await pass(76);
  expect(said).toEqual(['The certificate of a.test is nearing expiry | a.test on local, edge: 15 days left']);
  away.add('edge');
  await pass(12);
  away.clear();
  await pass(1);
  expect(said.slice(1)).toEqual(['The certificate of a.test is about to expire | a.test on local: 3 days left']);
});

test('an old certificate on one node is not hidden by a good one, or by none, on another', async () => {
  for (const days of [365, undefined]) {
    const { served, issue, pass, said } = begin('separate');
    Object.assign(served, { local: days && issue('1', days), edge: issue('2', 90) });
    await pass(80);
    expect(said).toEqual(['The certificate of a.test is nearing expiry | a.test on edge: 15 days left']);
  }
});

test('each node is shown, the worst leads, and one that is away is unknown', async () => {
  const { served, issue, away, show, certificates, pass } = begin();
  served.local = issue('1', 90);
  expect(await show()).toEqual([3, 'no certificate', 'local: 90 days left', 'edge: no certificate']);
  await pass(1);
  expect(certificates.unserved()).toEqual(['a.test on edge']);
  away.add('edge');
  expect(await show()).toEqual([1, '89 days left', 'local: 89 days left', 'edge: unknown, out of reach']);
  expect(certificates.unserved()).toEqual([]);
});

test('a node that does not have the host is neither asked nor heard', async () => {
  const { away, show, log, said } = begin('shared', ['edge']);
  away.add('edge');
  await log('local', { failure: 'from before it moved' });
  expect([await show(), said]).toEqual([[1, 'unknown', 'edge: unknown, out of reach'], []]);
});

test("with one storage, a failure is told once, and either node's success ends it", async () => {
  const { log, said, certificates } = begin('shared');
  await log('edge', { failure: 'refused' });
  await log('local', { failure: 'refused' });
  await log('local');
  expect(said).toEqual(['Certificate issuance failed for a.test | a.test on edge', 'Certificate issued for a.test']);
  expect(certificates.known()[0].failure).toBeUndefined();
});

test("with a storage each, one node's success does not end the other's failure, and two are told as one", async () => {
  const failing = begin('separate');
  for (const node of ['edge', 'local']) await failing.log(node, { failure: 'refused' });
  await failing.log('local');
  expect(failing.said[1]).toBe('Certificate issued for a.test | It still fails for a.test on edge.');
  expect(failing.certificates.known()[0].nodes.map(({ failure }) => failure)).toEqual([undefined, 'refused']);

  const working = begin('separate');
  for (const node of ['edge', 'local']) await working.log(node);
  expect(working.said).toEqual(['Certificate issued for a.test']);
});

test('a node whose clock is behind is still heard', async () => {
  const { log, said, clock } = begin('separate');
  await log('local', { renewal: true });
  await log('edge', { at: clock.now() - HOUR, failure: 'refused' });
  expect(said).toEqual(['Certificate issuance failed for a.test | a.test on edge']);
});

test("a failure that was stored before there were nodes is the local node's", () => {
  const { kv, certificates } = begin();
  const settings = fingerprint(['auto', '', '', '', undefined]);
  kv.set('certificate failure a.test', JSON.stringify({ settings, reason: 'refused' }));
  expect(certificates.known()[0].nodes.map(({ failure }) => failure)).toEqual(['refused', undefined]);
});
