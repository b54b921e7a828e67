import { expect, it, vi } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { Refusal } from '../../../core/errors.ts';
import { AddressChecks } from '../../../core/health/address-checks.ts';
import { diff } from '../../../core/model/edits.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { addHost } from '../../../core/routing/hosts.ts';
import { FakeClock } from '../../support/clock.ts';
import { scriptedNetwork } from './network.ts';

const ADDRESS = '10.0.0.5:80';

function world() {
  const clock = new FakeClock();
  const network = scriptedNetwork(clock);
  const changes = {
    state: EMPTY_STATE,
    preview: async (plan) => diff(EMPTY_STATE, plan(EMPTY_STATE)),
    reconcile: vi.fn(async () => {}),
  };
  const node = { name: 'local', openProbe: network.openProbe, runsChecks: () => true, allowChecksOf: () => true };
  const start = () =>
    new AddressChecks(changes, new Nodes(node), undefined, clock).problemOf(
      addHost('app.lan', { address: ADDRESS }),
      ADDRESS,
      {},
    );
  async function within(time) {
    let answer = 'still waiting';
    void start().then((problem) => {
      answer = problem;
    });
    await clock.advance(0);
    await clock.advance(time);
    return answer;
  }
  return { network, changes, start, within };
}

it('costs a working address one request and no reload', async () => {
  const { network, changes, within } = world();
  expect(await within(10)).toBeUndefined();
  expect([network.probes.length, network.caddyProbes.length]).toEqual([1, 0]);
  expect(changes.reconcile).not.toHaveBeenCalled();
});

it('lets a slow app pass', async () => {
  const { network, within } = world();
  network.latencies.set(ADDRESS, 3.5 * SECOND);
  expect(await within(4 * SECOND)).toBeUndefined();
});

it.each(['refused', 'name', 'no-answer'])(
  'passes an address that only Caddy reaches, after %s from here',
  async (kind) => {
    const { network, changes, within } = world();
    network.failingFromHere.set(ADDRESS, kind);
    expect(await within(2 * SECOND)).toBeUndefined();
    expect(changes.reconcile).toHaveBeenCalledOnce();
  },
);

it.each(['no-answer', 'timeout'])('reports %s within 5 s', async (kind) => {
  const { network, within } = world();
  network.failing.set(ADDRESS, kind);
  expect(await within(5 * SECOND)).toEqual({ cause: { kind }, fix: undefined });
});

it('sends nothing to an address that a guard refuses', async () => {
  const { network, changes, start } = world();
  changes.preview = () => Promise.reject(new Refusal('conflict', 'No route may lead there.'));
  await expect(start()).rejects.toThrow('No route may lead there.');
  expect([...network.probes, ...network.caddyProbes]).toEqual([]);
});
