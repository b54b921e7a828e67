import { sleep } from '../../../core/clock.ts';
import { endpointOf } from '../../../core/model/values/address.ts';

/** When TCP sends a lost packet again, counted from the first try. */
const RESENT = { data: [0, 200, 600, 1400, 3000, 6200], connection: [0, 1000, 3000, 7000] };
const CADDY_DIAL_TIMEOUT = 3000;

/** Scripted targets on the simulated clock, and the probes that meet them. */
export function scriptedNetwork(clock) {
  const network = {
    /** The kind of cause that an address fails with. `no-answer` drops its packets, and `timeout` hangs its app. */
    failing: new Map(),
    /** The same, for the probe alone. */
    failingFromHere: new Map(),
    /** How long an address takes to answer, if not 5 ms. */
    latencies: new Map(),
    /** The requests sent from here, and those sent through Caddy. */
    probes: [],
    caddyProbes: [],
    caddy: { probes: true },
    hangUps: new Map(),
    /** The IP address of a machine that is given by name. */
    ips: new Map(),
    /** The addresses that serve one connection at a time, and those to which Caddy keeps no idle one. */
    serial: new Set(),
    withoutKeepAlive: new Set(),
    keepAlive: {
      turnOff: async ({ dial }) => void network.withoutKeepAlive.add(dial),
      turnOn: ({ dial }) => void network.withoutKeepAlive.delete(dial),
    },
    openProbe,
  };

  function openProbe({ address, path, serverName, timeout }, onHangUp) {
    network.hangUps.set(address, onHangUp);
    const takenUp = () => network.serial.has(address) && !network.withoutKeepAlive.has(address);
    const forCaddy = () => network.failing.get(address) ?? (takenUp() ? 'timeout' : undefined);
    const fromHere = () => network.failingFromHere.get(address) ?? forCaddy();
    let underWay = new AbortController();

    /** Resolves to whether a packet got through before the limit. */
    async function deliver(failure, resent, limit, signal) {
      const started = clock.now();
      for (const at of resent.filter((time) => time < limit)) {
        if (at > 0) await sleep(clock, started + at - clock.now(), signal);
        if (failure() !== 'no-answer') return true;
      }
      await sleep(clock, started + limit - clock.now(), signal);
      return false;
    }

    async function request(log, failure, resent, connectLimit) {
      const [started, { signal }] = [clock.now(), underWay];
      log.push({ address, path, serverName, at: started });
      const delivered = await deliver(failure, resent, connectLimit, signal);
      const kind = delivered ? failure() : 'no-answer';
      const needs = kind === 'timeout' ? Number.POSITIVE_INFINITY : (network.latencies.get(address) ?? 5);
      const left = started + timeout - clock.now();
      if (delivered) await sleep(clock, Math.min(needs, left), signal);
      if (signal.aborted) return undefined;
      const latency = clock.now() - started;
      if (delivered && needs > left) return { cause: { kind: 'timeout' }, latency };
      return kind ? { cause: { kind }, latency } : { status: 200, latency };
    }

    function abort() {
      underWay.abort();
      underWay = new AbortController();
    }

    return {
      get mayServeOneConnection() {
        return network.serial.has(address);
      },
      get lastIp() {
        return network.ips.get(endpointOf(address).host);
      },
      run: () => request(network.probes, fromHere, RESENT.data, timeout),
      async runThroughCaddy() {
        const limit = Math.min(timeout, CADDY_DIAL_TIMEOUT);
        return network.caddy.probes ? request(network.caddyProbes, forCaddy, RESENT.connection, limit) : undefined;
      },
      connect: () =>
        new Promise((resolve) => {
          void deliver(fromHere, RESENT.connection, timeout, underWay.signal).then((through) => through && resolve());
        }),
      abort,
      close: abort,
    };
  }

  return network;
}
