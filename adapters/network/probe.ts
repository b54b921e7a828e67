import { isIP, type LookupFunction, connect as openTcp, type Socket } from 'node:net';
import type { ConnectionOptions, SecureContext } from 'node:tls';
import { buildConnector, Client } from 'undici';
import { SECOND } from '../../core/clock.ts';
import { type Endpoint, endpointOf } from '../../core/model/values/address.ts';
import type { Dialer } from '../../core/nodes/dialer.ts';
import type { OpenProbe, Probe, ProbeResult, ProbeSpec } from '../../core/nodes/probe.ts';
import { type ProbeProxy, probeThroughCaddy } from './caddy-probe.ts';
import { causeOf } from './causes.ts';
import { H2cClient } from './h2c-client.ts';
import { type Dial, HangUpWatch } from './hang-up-watch.ts';
import { ATTEMPT_TIMEOUT } from './outgoing.ts';
import { CLIENT_LIMITS, type ProbeClient, sendProbe } from './probe-request.ts';
import { SpareTrial } from './spare-trial.ts';

export interface ProbeOptions {
  lookup: LookupFunction;
  /** The certificates to trust, if not Node's own. */
  trust?: () => SecureContext;
  caddy?: ProbeProxy;
  /** For a Caddy on another machine: how its targets are reached from there, and how its probe socket is. */
  remote?: { targets: Dialer; caddy: Dialer };
}

const KEEP_ALIVE = 2 * 60 * 60 * SECOND;
const CLIENT_OPTIONS = {
  ...CLIENT_LIMITS,
  keepAliveTimeout: KEEP_ALIVE,
  keepAliveMaxTimeout: KEEP_ALIVE,
  // Longer than the server's own idle limit: a connection that we closed can tell us nothing.
  keepAliveTimeoutThreshold: -KEEP_ALIVE,
};

export function httpProbes(options: ProbeOptions): OpenProbe {
  const connectors = new Map<string, buildConnector.connector>();
  return (spec, onHangUp) => {
    const endpoint = endpointOf(spec.address);
    const { scheme, host, port, dial } = endpoint;
    const https = scheme === 'https';
    // Like Caddy, name the target in the handshake, whatever the Host header says.
    const servername = spec.serverName ?? (isIP(host) ? undefined : host);
    const { remote } = options;
    if (remote) {
      const tls = https ? { ...tlsOptions(spec, https, options), servername, ALPNProtocols: ['http/1.1'] } : undefined;
      const to = { host, port, tls, timeout: spec.timeout };
      return new HttpProbe(spec, endpoint, (done) => remote.targets.dial(to, done), options, onHangUp);
    }
    const key = `${https} ${spec.verifyTls} ${spec.timeout}`;
    const connector = connectors.get(key) ?? connectorFor(spec, https, options);
    connectors.set(key, connector);
    const target = { protocol: https ? 'https:' : 'http:', hostname: host, host: dial, port: String(port), servername };
    // A connector returns its socket, which undici's types leave out.
    return new HttpProbe(spec, endpoint, (done) => connector(target, done) as unknown as Socket, options, onHangUp);
  };
}

function tlsOptions({ verifyTls }: ProbeSpec, https: boolean, { trust }: ProbeOptions): ConnectionOptions {
  return { rejectUnauthorized: verifyTls, secureContext: https && verifyTls ? trust?.() : undefined };
}

function connectorFor(spec: ProbeSpec, https: boolean, options: ProbeOptions): buildConnector.connector {
  return buildConnector({
    ...tlsOptions(spec, https, options),
    lookup: options.lookup,
    timeout: spec.timeout,
    autoSelectFamily: true,
    // A name's first address must leave time for the next.
    autoSelectFamilyAttemptTimeout: Math.min(ATTEMPT_TIMEOUT, Math.ceil(spec.timeout / 2)),
    // A resumed TLS session would skip the certificate, and so miss that it has expired.
    maxCachedSessions: 0,
  });
}

/** A client with its one connection, once it has begun to make it. */
interface Connection {
  client: ProbeClient;
  socket?: Socket;
  /** How long a trial kept the request from connecting, which is not the app's time. */
  waited?: number;
}

/** Each target has connections of its own, so that a hung target holds up nobody else. */
class HttpProbe implements Probe {
  lastIp: string | undefined;

  /** What `abort` has to end. */
  readonly #underWay = new Set<ProbeClient | Socket>();
  readonly #trial: SpareTrial;
  readonly #watch: HangUpWatch | undefined;
  #held: Connection | undefined;
  #closed = false;

  constructor(
    private readonly spec: ProbeSpec,
    private readonly endpoint: Endpoint,
    private readonly dial: Dial,
    private readonly options: ProbeOptions,
    onHangUp: (() => void) | undefined,
  ) {
    this.#trial = new SpareTrial(spec.timeout, () => this.#openTcp(endpoint.host));
    this.#watch = onHangUp && new HangUpWatch(dial, onHangUp);
  }

  get mayServeOneConnection(): boolean {
    return !this.#trial.passed;
  }

  async run(): Promise<ProbeResult | undefined> {
    if (this.#closed) return undefined;
    const connection = this.#takeHeld() ?? this.#newConnection();
    this.#underWay.add(connection.client);
    const outcome = await sendProbe(connection.client, this.spec);
    const { client, socket, waited = 0 } = connection;
    connection.waited = 0;
    const neverConnected = socket?.connecting ?? true;
    const keptAlive = this.#underWay.delete(client) && outcome?.status !== undefined && socket?.destroyed === false;
    this.#trial.record(outcome);

    if (keptAlive && this.#trial.passed && !this.#held) {
      this.#held = connection;
      this.#watch?.follow(socket);
    } else discard(connection);
    if (!outcome) return undefined;
    const { cause, status } = outcome;
    const latency = outcome.latency - waited;
    return { cause: cause?.kind === 'timeout' && neverConnected ? { kind: 'no-answer' } : cause, status, latency };
  }

  async runThroughCaddy(): Promise<ProbeResult | undefined> {
    const { caddy, remote } = this.options;
    return caddy && !this.#closed ? probeThroughCaddy(caddy, this.spec, this.#underWay, remote?.caddy) : undefined;
  }

  connect(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#closed) return resolve();
      // Of a name's addresses, one that never works would be tried first each time.
      const socket = this.#openTcp(this.lastIp ?? this.endpoint.host);
      socket.on('connect', () => resolve(void socket.destroy()));
      socket.on('error', (error) => /unreachable|timeout/.test(causeOf(error).kind) || resolve());
    });
  }

  abort(): void {
    for (const each of this.#underWay) void each.destroy();
    this.#underWay.clear();
  }

  close(): void {
    this.#closed = true;
    this.abort();
    const held = this.#takeHeld();
    if (held) discardInTurn(held);
  }

  #takeHeld(): Connection | undefined {
    const held = this.#held;
    this.#held = undefined;
    this.#watch?.stop();
    return held;
  }

  #newConnection(): Connection {
    const { scheme, dial } = this.endpoint;
    const connect = (done: buildConnector.Callback): void => {
      const asked = performance.now();
      const open = (): void => {
        connection.waited = performance.now() - asked;
        if (connection.client.destroyed) return;
        connection.socket = this.dial(done).once('connect', () => {
          this.lastIp = connection.socket?.remoteAddress;
        });
      };
      if (this.#watch && this.#trial.due) this.#trial.begin(open, (error) => done(error, null));
      else open();
    };
    const client =
      scheme === 'h2c'
        ? new H2cClient(connect)
        : new Client(`${scheme}://${dial}`, { ...CLIENT_OPTIONS, connect: (_options, done) => connect(done) });
    const connection: Connection = { client };
    return connection;
  }

  #openTcp(host: string): Socket {
    const [{ port }, { lookup, remote }] = [this.endpoint, this.options];
    const socket = remote?.targets.dial({ host, port }) ?? openTcp({ host, port, lookup, autoSelectFamily: true });
    this.#underWay.add(socket);
    return socket.on('error', () => undefined).on('close', () => this.#underWay.delete(socket));
  }
}

/** A client does not end a connection that is still being made. */
function discard({ client, socket }: Connection): void {
  void client.destroy();
  socket?.destroy();
}

const toDiscard: Connection[] = [];
const DISCARDS_PER_TURN = 25;

/** One change can remove thousands of targets, and closing all their connections at once would hold up everything else. */
function discardInTurn(connection: Connection): void {
  if (toDiscard.push(connection) === 1) setImmediate(discardSome);
}

function discardSome(): void {
  for (const connection of toDiscard.splice(-DISCARDS_PER_TURN)) discard(connection);
  if (toDiscard.length > 0) setImmediate(discardSome);
}
