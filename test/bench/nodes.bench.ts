import { expect, vi } from 'vitest';
import { addNodes, hasNamespaces, hasSshd, startNode } from '../support/nodes.ts';
import { bareLoad, runningConfig } from './rig/admin.ts';
import { domainOf, startBot } from './rig/bot.ts';
import { median, milliseconds, range, seconds, sum, timed, times } from './rig/numbers.ts';
import { part } from './rig/part.ts';
import { INTERVAL, pause, scaledCount } from './rig/scale.ts';
import { toldAt } from './rig/sides.ts';
import { machine, spread, startUpstream } from './rig/upstreams.ts';

const NODES = 5;
const HOSTS = 200;
const MACHINES = 20;
const ROUNDS = scaledCount(15);
const KILLS = scaledCount(20);
/** Seconds for what follows a load or an alert to finish, so that it is not counted in the next. */
const REST = 0.5;

part('Five nodes', async (report) => {
  expect(hasSshd && hasNamespaces, 'This part needs sshd, and user and network namespaces.').toBe(true);
  const nodes = [];
  for (const index of range(NODES)) nodes.push({ name: `n${index}`, ...(await startNode()) });
  // Each node has the same targets on a loopback of its own.
  const { addresses } = await startUpstream(spread(HOSTS + ROUNDS, MACHINES), { node: nodes[0] });
  for (const node of nodes.slice(1)) await startUpstream(addresses, { node });
  const bot = await startBot(addresses.slice(0, HOSTS), {
    env: { GATEHOUSE_LOCAL_NODE: 'off' },
    onStarted: (bot) => addNodes(bot, Object.fromEntries(nodes.map((node) => [node.name, node]))),
  });

  await measureChanges(report, bot, nodes, addresses.slice(HOSTS));
  await measureDeaths(report, bot, nodes);
});

async function measureChanges(report, bot, nodes, addresses) {
  const [changes, loads] = [[], []];
  for (const address of addresses) {
    const served = async (node) => expect((await node.visit(`http://${domainOf(address)}/`)).status).toBe(200);
    await pause(REST);
    changes.push(
      await timed(async () => {
        await bot.run(`/host add ${domainOf(address)} ${address} tls=off`);
        await Promise.all(nodes.map((node) => vi.waitFor(() => served(node), { timeout: 30_000, interval: 5 })));
      }),
    );
    await pause(REST);
    const each = [];
    for (const { socket } of nodes) each.push(await bareLoad(socket, await runningConfig(socket)));
    loads.push(sum(each));
  }

  const ratio = median(changes) / median(loads);
  report.figure({
    measure: `\`/host add\` is live on ${NODES} nodes with ${HOSTS} hosts`,
    gatehouse: `${milliseconds(median(changes))} (${times(ratio)})`,
    beside: `five bare loads ${milliseconds(median(loads))}`,
    goal: '1.5× at most',
    held: ratio <= 1.5,
  });
  report.counted(
    `Medians of ${ROUNDS} commands, from the exec socket until every node has answered a request for the new host. ` +
      "Each is followed by a forced `POST /load` on each node's own socket in turn, and those five are added up.",
  );
}

async function measureDeaths(report, bot, nodes) {
  const victims = [];
  for (const index of range(KILLS)) {
    const node = nodes[index % NODES];
    // One kill per machine: a failure makes Gatehouse check that machine's other targets early.
    const victim = await startUpstream([machine(MACHINES + index)], { node });
    const [address] = victim.addresses;
    await bot.run(`/host add ${domainOf(address)} ${address} tls=off nodes=${node.name}`);
    victims.push(victim);
  }
  // By then each has been checked, and has a kept-alive connection.
  await pause(2 * INTERVAL);
  expect((await bot.run('/status')).data.targets.healthy).toBe(HOSTS + ROUNDS + KILLS);
  expect(bot.messages).toEqual([]);

  const delays = [];
  for (const victim of victims) {
    const diedAt = victim.kill();
    delays.push((await toldAt(bot, victim.addresses[0])) - diedAt);
    await pause(REST);
  }

  const worst = Math.max(...delays);
  report.figure({
    measure: 'Upstream dies behind a remote node: median, worst',
    gatehouse: `${seconds(median(delays))}, ${seconds(worst)}`,
    goal: '2 s',
    held: worst <= 2000,
  });
  report.counted(
    `From SIGKILL to the message reaching the chat, for ${KILLS} apps that keep connections alive and that only their ` +
      'own node can reach.',
  );
}
