import { expect, onTestFinished, test } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { UpstreamPool } from '../../../core/nodes/pool.ts';
import { addGroup, addTarget } from '../../../core/routing/groups.ts';
import { ROLLBACK_WINDOW } from '../../../core/swaps/auto-rollback.ts';
import { Swaps } from '../../../core/swaps/swaps.ts';
import { changeWorld } from '../changes/world.ts';

const DOWN = { cause: { kind: 'refused' } };

/** The group web, of a:1 and b:1. Every address is healthy unless `results` says otherwise. */
async function deployWorld(fetchPool = async () => new Map()) {
  const { changes, journal, clock, apply, originOf } = changeWorld();
  await apply(addGroup('web', 'a:1'));
  await apply(addTarget('web', 'b:1'));
  const [results, said] = [new Map(), []];
  const openProbe = ({ address }) => ({
    run: async () => (results.has(address) ? results.get(address) : {}),
    runThroughCaddy: async () => undefined,
    close() {},
  });
  const swaps = new Swaps(
    changes,
    journal,
    new Nodes({
      name: 'local',
      pool: new UpstreamPool(fetchPool, clock),
      openProbe,
      keepCounting: () => () => {},
      runsChecks: () => false,
      acceptedNames: () => new Map(),
    }),
    clock,
  );
  onTestFinished(() => swaps.stop());
  const audience = { origin: originOf('operator'), progress() {} };
  return {
    ...{ clock, results, said },
    targets: () => changes.state.group.get('web').targets.map(({ address }) => address),
    async swap(old, next) {
      const swapped = swaps.swap('web', old, next, { wait: SECOND, drain: 2 * SECOND }, audience, ({ title }) =>
        said.push(title),
      );
      await clock.advance(3 * SECOND);
      return swapped;
    },
  };
}

test('in a rolling deploy, only the swap that failed is taken back', async () => {
  const { swap, results, clock, targets, said } = await deployWorld();
  await swap('a:1', 'a:2');
  await swap('b:1', 'b:2');
  results.set('a:2', DOWN);
  await clock.advance(ROLLBACK_WINDOW);
  expect([targets(), said]).toEqual([['a:1', 'b:2'], ['Went back to a:1 in web']]);
});

test('a swap stays after its first minute, when the old target is gone, and when checks cannot be sent', async () => {
  const { swap, results, clock, targets, said } = await deployWorld();
  await swap('a:1', 'a:2');
  results.set('a:2', undefined);
  await clock.advance(ROLLBACK_WINDOW);
  results.set('a:2', DOWN);
  await swap('b:1', 'b:2');
  results.set('b:1', DOWN).set('b:2', DOWN);
  await clock.advance(ROLLBACK_WINDOW);
  expect([targets(), said]).toEqual([['a:2', 'b:2'], ['The swap in web failed, and could not be taken back']]);
});

test('a failure during the drain is the answer to the swap itself', async () => {
  const world = await deployWorld(async () => {
    world.results.set('a:2', DOWN);
    return new Map([['a:1', { requests: 1, fails: 0 }]]);
  });
  expect((await world.swap('a:1', 'a:2')).rollback.title).toBe('Went back to a:1 in web');
  expect(world.said).toEqual([]);
});

test('a target is never called drained while Caddy cannot be asked', async () => {
  const { swap } = await deployWorld(() => Promise.reject(new CaddyUnreachable('it is away')));
  expect((await swap('a:1', 'a:2')).busy).toContain('an unknown number of requests');
});
