import { expect, test, vi } from 'vitest';
import { HOUR, MINUTE, SECOND } from '../../../core/clock.ts';
import { ApiUnreachable } from '../../../core/crowdsec/api.ts';
import { BanList } from '../../../core/crowdsec/ban-list.ts';
import { CrowdSec } from '../../../core/crowdsec/crowdsec.ts';
import { Enforcer } from '../../../core/crowdsec/enforcer.ts';
import { CrowdSecNews } from '../../../core/crowdsec/news.ts';
import { setSwitch } from '../../../core/security/switches.ts';
import { EMPTY_STATE } from '../../../core/state/state.ts';
import { FakeClock } from '../../support/clock.ts';

function world(instance = undefined) {
  const [clock, memory, log] = [new FakeClock(), new Map(), { warn() {} }];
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
  const gate = {
    async setAddresses(addresses) {
      seen.addresses = [...addresses];
    },
  };
  const alerts = { post: ({ reply }) => seen.posts.push(reply) };
  const crowdsec = new CrowdSec({
    source: { state: setSwitch('crowdsec', true)(EMPTY_STATE) },
    instance,
    impossible: () => undefined,
    list: new BanList(api, clock, log),
    enforcer: new Enforcer(gate, memory),
    news: new CrowdSecNews(alerts, { raise() {}, clear() {} }, memory, (work) => work(), clock),
    clock,
    log,
  });
  const decide = (range, length = HOUR) => {
    const id = seen.decisions.length + 1;
    seen.decisions.push({ id, range, origin: 'crowdsec', reason: 'probing', until: clock.now() + length });
    return crowdsec.tend();
  };
  return { clock, seen, crowdsec, decide };
}

test('a burst of bans is one message after the first, and an address is told of once', async () => {
  const { clock, seen, crowdsec, decide } = world();
  await crowdsec.tend();
  for (const last of [1, 2, 3, 1, 3]) await decide(`192.0.2.${last}`);
  await clock.advance(MINUTE);
  await crowdsec.tend();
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
  await crowdsec.tend();
  expect(seen.addresses).toEqual(['192.0.2.2', '192.0.2.3']);
});

test('a start that never finishes says so at once, and gives the last error after a minute', async () => {
  const { clock, seen, crowdsec } = world({ start() {}, mend: () => false, status: () => ({ pid: 1, restarts: 0 }) });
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
