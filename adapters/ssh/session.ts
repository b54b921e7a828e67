import { connect, type Socket } from 'node:net';
import ssh2, { type Client, type ServerHostKeyAlgorithm } from 'ssh2';
import { SECOND } from '../../core/clock.ts';
import { codeOf, messageOf } from '../../core/errors.ts';
import { fingerprintOf, sshEndpointOf } from '../../core/model/values/node-address.ts';
import { type HostKey, HostKeyChanged, NodeUnreachable } from '../../core/nodes/remote.ts';
import { shorten } from '../../core/text/format.ts';
import { SignInRefused, type SshTarget, STALL } from './target.ts';

const HANDSHAKE_TIMEOUT = 6 * SECOND;
/** Silence is counted in beats, so that time in which this process was too busy to read does not count. */
const HEARTBEAT = { every: SECOND, silentAtMost: 3 };

const HOST_KEY_TYPES: readonly ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
];

const CONNECT_PROBLEMS: readonly (readonly [RegExp, string])[] = [
  [/^ECONNREFUSED$/, 'nothing listens on its SSH port'],
  [/^(ENOTFOUND|EAI_)/, 'its name does not resolve'],
  [/^E(HOST|NET)(UNREACH|DOWN)$/, 'there is no route to its machine'],
  [/^(ECONNRESET|EPIPE)$/, 'its SSH connection was closed'],
];

/** One SSH connection. Once it is lost, all that waits on it fails. */
export class SshSession {
  /** Resolves once it is signed in. */
  readonly ready: Promise<void>;
  readonly lost: Promise<NodeUnreachable>;
  /** The key that the machine showed. */
  offered: HostKey | undefined;
  /** When it last ended a round trip that took too long, by `performance.now`. */
  lastStall = 0;

  readonly #client = new ssh2.Client();
  readonly #socket: Socket;
  readonly #waiting = new Set<(problem: NodeUnreachable) => void>();
  #problem: NodeUnreachable | undefined;
  #timer: NodeJS.Timeout;

  constructor({ address, hostKey, privateKey }: SshTarget) {
    const { user, host, port } = sshEndpointOf(address);
    this.lost = new Promise((resolve) => this.onLost(resolve));
    this.ready = this.call((client, done) => client.once('ready', () => done(null, this.#startHeartbeat())));
    this.#timer = setTimeout(() => this.close('its SSH server does not answer'), HANDSHAKE_TIMEOUT);
    // With Nagle's algorithm, each small request would wait some 40 ms.
    this.#socket = connect({ host, port, noDelay: true, autoSelectFamily: true });
    this.#client
      .on('error', (error) => this.#lose(problemOf(error, user)))
      .on('end', () => this.close('its SSH connection was closed'))
      .on('close', () => this.close('its SSH connection was closed'))
      .connect({
        sock: this.#socket,
        username: user,
        privateKey,
        readyTimeout: 0,
        algorithms: { serverHostKey: pinnedFirst(hostKey) },
        hostVerifier: (blob: Buffer) => {
          this.offered = hostKeyOf(blob);
          if (this.offered.key !== hostKey) this.#lose(new HostKeyChanged(this.offered));
          return this.offered.key === hostKey;
        },
      });
  }

  /** The IP address at which the machine was reached. */
  get peer(): string | undefined {
    return this.#socket.remoteAddress;
  }

  /** Returns how to stop listening. */
  onLost(listener: (problem: NodeUnreachable) => void): () => void {
    if (this.#problem) listener(this.#problem);
    else this.#waiting.add(listener);
    return () => void this.#waiting.delete(listener);
  }

  /** The library leaves some callbacks waiting for ever when the connection ends, so every call goes through here. */
  call<Result = void>(
    start: (client: Client, done: (error?: Error | null, result?: Result) => void) => unknown,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const stop = this.onLost(reject);
      if (this.#problem) return;
      const done = (error?: Error | null, result?: Result): void => {
        stop();
        if (error) reject(error);
        else resolve(result as Result);
      };
      try {
        start(this.#client, done);
      } catch (error) {
        if (messageOf(error) === 'Not connected') this.close('its SSH connection was closed');
        else done(error as Error);
      }
    });
  }

  /** The library has no call for this, so it cancels a forwarding that was never made, which sshd declines at once. */
  async ping(): Promise<void> {
    const sent = performance.now();
    await this.call((client, done) => client.unforwardIn('127.0.0.1', 1, () => done()));
    if (performance.now() - sent > STALL) this.lastStall = performance.now();
  }

  close(reason = 'its SSH connection was ended from here'): void {
    this.#lose(new NodeUnreachable(reason));
  }

  /** Any bytes count as an answer, since a ping may wait behind a large transfer. */
  #startHeartbeat(): void {
    let [received, silent] = [0, 0];
    clearTimeout(this.#timer);
    this.#timer = setInterval(() => {
      silent = this.#socket.bytesRead === received ? silent + 1 : 0;
      received = this.#socket.bytesRead;
      if (silent >= HEARTBEAT.silentAtMost) this.close('its SSH server does not answer');
      else this.ping().catch(() => undefined);
    }, HEARTBEAT.every);
  }

  #lose(problem: NodeUnreachable): void {
    if (this.#problem) return;
    this.#problem = problem;
    clearTimeout(this.#timer);
    this.#socket.destroy();
    for (const listener of this.#waiting) listener(problem);
    this.#waiting.clear();
  }
}

/** No key is pinned, so the connection ends at the machine's first word. */
export async function readHostKey(address: string): Promise<HostKey> {
  const session = new SshSession({ address, hostKey: undefined, privateKey: undefined });
  session.ready.catch(() => undefined);
  const problem = await session.lost;
  if (problem instanceof HostKeyChanged) return problem.offered;
  throw problem;
}

function hostKeyOf(blob: Buffer): HostKey {
  const key = `${blob.toString('latin1', 4, 4 + blob.readUInt32BE(0))} ${blob.toString('base64')}`;
  return { key, fingerprint: fingerprintOf(key) };
}

/** A machine that has gained a key of a better type must still be asked for the pinned one. */
function pinnedFirst(hostKey = ''): ServerHostKeyAlgorithm[] {
  const isPinned = (type: string): boolean => hostKey.startsWith(type.replace(/^rsa-.*/, 'ssh-rsa'));
  return HOST_KEY_TYPES.toSorted((a, b) => Number(isPinned(b)) - Number(isPinned(a)));
}

function problemOf(error: Error & { level?: string }, user: string): NodeUnreachable {
  if (error.level === 'client-authentication') return new SignInRefused(`it does not accept the bot's key for ${user}`);
  const known = CONNECT_PROBLEMS.find(([pattern]) => pattern.test(codeOf(error) ?? ''))?.[1];
  return new NodeUnreachable(known ?? `SSH failed (${shorten(messageOf(error), 120)})`);
}
