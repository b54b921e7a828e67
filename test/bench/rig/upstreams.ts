import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { range } from './numbers.ts';

/** A loopback address that stands for one machine. */
export const machine = (index) => `127.0.1.${index + 1}`;

/** The hosts of `count` targets, spread evenly over machines. */
export const spread = (count, machines, first = 0) => range(count).map((index) => machine(first + (index % machines)));

/** A process with one target for each of `hosts`. Without `keepAlive` it closes every connection after one answer. */
export async function startUpstream(hosts, { keepAlive = true, network = undefined, node = undefined } = {}) {
  const [execPath, ...execArgv] = [...(network?.enter ?? []), process.execPath];
  const [script, settings] = [join(import.meta.dirname, 'upstream-process.js'), JSON.stringify({ hosts, keepAlive })];
  const child = node
    ? node.machine.spawn('root', [execPath, script, settings], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
    : fork(script, [settings], { execPath, execArgv });
  onTestFinished(() => void child.kill('SIGKILL'));
  const reply = async () => (await once(child, 'message', { signal: AbortSignal.timeout(30_000) }))[0];
  const ask = (question) => {
    child.send(question);
    return reply();
  };
  return {
    addresses: await reply(),
    /** How many requests it has answered. */
    answered: () => ask({}),
    /** Resolves just after it next answers this user agent. */
    checkedBy: (agent) => ask({ after: agent }),
    /** When each address last got a request from this user agent, by the wall clock. */
    lastChecks: (agent) => ask({ checksBy: agent }),
    /** From now on the address takes this many milliseconds to answer, or `'forever'`. */
    delay: (address, delay) => void child.send({ address, delay }),
    /** Returns the time at which it was killed. */
    kill() {
      const at = performance.now();
      child.kill('SIGKILL');
      return at;
    },
  };
}

export const addressesOf = (upstreams) => upstreams.flatMap((upstream) => upstream.addresses);
