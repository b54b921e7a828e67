import { expect, test } from 'vitest';
import { SECOND } from '../../../core/clock.ts';
import { BanEnforcer } from '../../../core/crowdsec/enforcer.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { FakeClock } from '../../support/clock.ts';

const BANS = [{ range: '203.0.113.7' }, { range: '198.51.100.0/24' }];
const ENFORCED = { addresses: ['203.0.113.7'], ranges: ['198.51.100.0/24'] };

function world(...names) {
  const [clock, has, beforeWrite] = [new FakeClock(), {}, {}];
  function connect({ name }) {
    has[name] = {};
    const set = async (addresses) => {
      await beforeWrite[name]?.();
      has[name].addresses = [...addresses];
    };
    return {
      name,
      status: () => ({ condition: 'live' }),
      forget() {},
      setBannedRanges: (ranges) => Object.assign(has[name], { ranges }),
      banFiles: name === 'bare' ? undefined : { set },
    };
  }
  const nodes = new Nodes(connect({ name: 'local' }), connect);
  const setNodes = (...all) => nodes.follow({ node: new Map(all.map((name) => [name, { name }])) });
  setNodes(...names);
  const enforcer = new BanEnforcer(nodes, { async reconcile() {} }, new Map(), clock);
  async function enforce(bans) {
    const done = enforcer.enforce(bans);
    await clock.advance(0);
    await clock.advance(2 * SECOND);
    await done;
  }
  return { has, beforeWrite, setNodes, enforcer, enforce };
}

test('a node that joins later gets the bans that there are', async () => {
  const { has, setNodes, enforcer, enforce } = world();
  await enforce(BANS);
  setNodes('edge');
  expect(has.edge.ranges).toEqual(ENFORCED.ranges);
  await enforce(BANS);
  expect([has, enforcer.problem()]).toEqual([{ local: ENFORCED, edge: ENFORCED }, undefined]);
});

test('a node that hangs or fails holds up no other, is named, and catches up', async () => {
  const { has, beforeWrite, enforcer, enforce } = world('failing', 'hanging', 'well');
  let release;
  beforeWrite.failing = () => Promise.reject(new Error('The disk is full.'));
  beforeWrite.hanging = () =>
    new Promise((resolve) => {
      release = resolve;
    });
  await enforce([{ range: '203.0.113.99' }]);
  await enforce(BANS);
  expect([has.local, has.well]).toEqual([ENFORCED, ENFORCED]);
  expect(enforcer.problem()).toMatch(/on failing: The disk is full\. .* on hanging: they are still on their way\.$/);

  beforeWrite.failing = beforeWrite.hanging = undefined;
  release();
  for (let pull = 0; pull < 2; pull++) await enforce(BANS);
  expect([has.failing, has.hanging, enforcer.problem()]).toEqual([ENFORCED, ENFORCED, undefined]);
});

test('a node without a shared directory is named until it is removed', async () => {
  const { has, setNodes, enforcer, enforce } = world('bare');
  await enforce(BANS);
  expect([has.local, enforcer.problem()]).toEqual([ENFORCED, expect.stringContaining('The node bare has none')]);
  setNodes();
  expect(enforcer.problem()).toBeUndefined();
});
