import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BanDirectory } from '../../../adapters/caddy/ban-files.ts';
import { localFiles } from '../../../adapters/files/local-files.ts';
import { OngoingAlerts } from '../../../core/alerts/ongoing.ts';
import { MINUTE, SECOND } from '../../../core/clock.ts';
import { CrowdSec } from '../../../core/crowdsec/crowdsec.ts';
import { BanEnforcer } from '../../../core/crowdsec/enforcer.ts';
import { CrowdSecNotifier } from '../../../core/crowdsec/notifier.ts';
import { EMPTY_STATE } from '../../../core/model/state.ts';
import { setSwitch } from '../../../core/model/switch.ts';
import { Nodes } from '../../../core/nodes/nodes.ts';
import { FakeClock } from '../../support/clock.ts';
import { eventually, scratchDirectory } from '../../support/servers.ts';

const BANNED = '203.0.113.7';

/** CrowdSec with one ban, and the remote node `edge`. */
function world(banFiles) {
  const [clock, kv, titles, bans] = [new FakeClock(), new Map(), [], [{ id: 1, range: BANNED }]];
  const edge = { name: 'edge', condition: 'live', banFiles, setBannedRanges() {}, forget() {} };
  const nodes = new Nodes(undefined, () => ({ ...edge, status: () => ({ condition: edge.condition }) }));
  nodes.follow({ node: new Map([['edge', edge]]) });
  const alerts = { post: ({ reply }) => titles.push(reply.title), edit: (_topic, { title }) => titles.push(title) };
  const ongoing = new OngoingAlerts(alerts, kv, (work) => work(), clock);
  const source = { state: setSwitch('crowdsec', true)(EMPTY_STATE) };
  const crowdsec = new CrowdSec({
    source,
    setupProblem: () => undefined,
    banCache: { async pull() {}, current: () => bans },
    enforcer: new BanEnforcer(nodes, {}, kv, clock),
    notifier: new CrowdSecNotifier(alerts, ongoing, kv, (work) => work(), clock),
    clock,
  });
  async function run(length) {
    for (let time = 0; time < length; time += SECOND) {
      await crowdsec.reconcile();
      await clock.advance(SECOND);
    }
  }
  return { edge, nodes, source, titles, crowdsec, run };
}

test('a node that can be reached and does not take its bans is one alert, and one that is away is none', async () => {
  let full = true;
  const { edge, titles, run } = world({
    async set() {
      if (full) throw new Error('The disk is full.');
    },
  });
  for (const condition of ['live', 'unreachable', 'unreachable', 'live', 'unreachable']) {
    edge.condition = condition;
    await run(20 * SECOND);
  }
  expect(titles).toEqual([]);
  for (const condition of ['live', 'unreachable', 'live']) {
    edge.condition = condition;
    await run(MINUTE);
  }
  expect(titles).toEqual(['Bans do not reach edge']);
  full = false;
  await run(2 * SECOND);
  expect(titles.slice(1)).toEqual(['Bans are in force on edge again', 'Over: Bans do not reach edge']);
});

test.each([
  ['it is removed', ({ nodes }) => nodes.follow(EMPTY_STATE)],
  ['CrowdSec is turned off', ({ source }) => Object.assign(source, { state: EMPTY_STATE })],
])('a node without a shared directory raises that alert until %s', async (_how, end) => {
  const own = world(undefined);
  await own.run(MINUTE);
  end(own);
  await own.run(SECOND);
  expect(own.titles).toEqual(['Bans do not reach edge', 'Over: Bans do not reach edge']);
});

test('bans that cannot be put back on a node that returns are not called in force, and follow when they can', async () => {
  const directory = join(scratchDirectory(), 'bans');
  const banFiles = new BanDirectory(localFiles, directory, '');
  const { crowdsec } = world(banFiles);
  const untilProblem = (problem) =>
    eventually(async () => {
      await crowdsec.reconcile();
      expect(crowdsec.problem()).toEqual(problem);
    });
  await untilProblem(undefined);

  rmSync(directory, { recursive: true });
  writeFileSync(directory, '');
  await banFiles.restore();
  await untilProblem(expect.stringContaining('on edge: Bans cannot be written'));
  rmSync(directory);
  await untilProblem(undefined);
  expect(existsSync(join(directory, BANNED))).toBe(true);
});
