import { expect, test, vi } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { ApiUnreachable } from '../../../core/crowdsec/api.ts';
import { BanCache } from '../../../core/crowdsec/ban-cache.ts';
import { CrowdSec } from '../../../core/crowdsec/crowdsec.ts';
import { BanEnforcer } from '../../../core/crowdsec/enforcer.ts';
import { CrowdSecNotifier } from '../../../core/crowdsec/notifier.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { FakeClock } from '../../support/clock.ts';

function world(instance = undefined) {
  const [clock, kv, log] = [new FakeClock(), new Map(), { warn() {} }];
  const seen = { posts: [], addresses: [], decisions: [], reachable: true };
  let pulled = 0;
  const api = {
    async pull(extent) {
      const added = seen.decisions.slice(extent === 'all' ? 0 : pulled);
      pulled = seen.decisions.length;
      if (!seen.reachable) throw new ApiUnreachable('It does not answer.');
      return { added, removed: [] };
    },
  };
  const banFiles = {
    async set(addresses) {
      seen.addresses = [...addresses];
    },
  };
  const alerts = { post: ({ reply }) => seen.posts.push(reply) };
  const crowdsec = new CrowdSec({
    source: { state: setSwitch('crowdsec', true)(EMPTY_STATE) },
    instance,
    setupProblem: () => undefined,
    banCache: new BanCache(api, clock, log),
    enforcer: new BanEnforcer(new Nodes({ name: 'local', banFiles, setBannedRanges() {} }), {}, kv, clock),
    notifier: new CrowdSecNotifier(alerts, { raise() {}, clear() {} }, kv, (work) => work(), clock),
    clock,
    log,
  });
  const decide = (range, length = HOUR) => {
    const id = seen.decisions.length + 1;
    seen.decisions.push({ id, range, origin: 'crowdsec', reason: 'probing', until: clock.now() + length });
    return crowdsec.reconcile();
  };
  return { clock, seen, crowdsec, decide };
}

test('a burst of bans is one message after the first, and an address is told of once', async () => {
  const { clock, seen, crowdsec, decide } = world();
  await crowdsec.reconcile();
  for (const last of [1, 2, 3, 1, 3]) await decide(`192.0.2.${last}`);
  await clock.advance(MINUTE);
  await crowdsec.reconcile();
  expect(seen.posts.map(({ title, buttons }) => [title, ...buttons.map(({ label }) => label)])).toEqual([
    ['CrowdSec banned 192.0.2.1', 'Unban'],
    ['CrowdSec banned 2 addresses', 'Unban 192.0.2.2', 'Unban 192.0.2.3', 'All bans'],
  ]);
});

test('while CrowdSec is away each ban ends on time, and one whose answer was lost arrives later', async () => {
  const { clock, seen, crowdsec, decide } = world();
  await decide('192.0.2.1', MINUTE);
  await decide('192.0.2.2', MINUTE);
  await decide('192.0.2.2');
  seen.reachable = false;
  await clock.advance(MINUTE);
  await decide('192.0.2.3');
  expect(seen.addresses).toEqual(['192.0.2.2']);
  seen.reachable = true;
  await crowdsec.reconcile();
  expect(seen.addresses).toEqual(['192.0.2.2', '192.0.2.3']);
});

test('a start that never finishes says so at once, and gives the last error after a minute', async () => {
  const { clock, seen, crowdsec } = world({ start() {}, repair: () => false, status: () => ({ pid: 1, restarts: 0 }) });
  seen.reachable = false;
  const [onSlow, onFailure] = [vi.fn(), vi.fn()];
  crowdsec.ready(onSlow).catch((error) => onFailure(error.message));
  await clock.advance(SECOND);
  expect(onSlow).toHaveBeenCalledOnce();
  await clock.advance(58 * SECOND);
  expect(onFailure).not.toHaveBeenCalled();
  await clock.advance(2 * SECOND);
  expect(onFailure).toHaveBeenCalledWith('CrowdSec is not ready. It does not answer.');
});
