import { isIP } from 'node:net';
import { Duplex } from 'node:stream';
import type { ClientChannel } from 'ssh2';
import { type Destination, NotForwarded } from '../../core/nodes/dialer.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import type { SshSession } from './session.ts';

/** The reason that SSH gives for a forwarding that its settings forbid. */
const PROHIBITED = 1;

/** sshd passes on its system's words for why it could not connect. They differ between C libraries. */
const CODES: readonly (readonly [RegExp, string])[] = [
  [/refused/i, 'ECONNREFUSED'],
  [/timed out/i, 'ETIMEDOUT'],
  [/no route|unreachable|is down/i, 'EHOSTUNREACH'],
  [/not known|resol|no address|try again/i, 'ENOTFOUND'],
  [/reset/i, 'ECONNRESET'],
];

/** A connection that sshd makes, with as much of `net.Socket` as HTTP and TLS clients use. */
export class ForwardedSocket extends Duplex {
  connecting = true;
  /** Unknown for a name, which the other machine resolves. */
  remoteAddress: string | undefined;

  #channel: ClientChannel | undefined;
  #stopWatching: (() => void) | undefined;

  constructor(session: Promise<SshSession>, to: Destination) {
    super({ allowHalfOpen: false });
    this.#open(session, to).catch((error: Error) => this.destroy(failureOf(error, to)));
  }

  get readyState(): string {
    if (this.destroyed) return 'closed';
    return this.connecting ? 'opening' : 'open';
  }

  /** The session keeps the process alive, and not the connections within it. */
  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  override _read(): void {
    this.#channel?.resume();
  }

  override _write(chunk: Buffer, encoding: BufferEncoding, done: (error?: Error | null) => void): void {
    if (this.#channel) this.#channel.write(chunk, done);
    else this.once('connect', () => this._write(chunk, encoding, done));
  }

  override _final(done: () => void): void {
    this.#channel?.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stopWatching?.();
    if (this.#channel) discard(this.#channel);
    // A real socket closes in a later turn. Any sooner, undici would reconnect before its caller could stop it.
    setImmediate(done, error);
  }

  async #open(pending: Promise<SshSession>, to: Destination): Promise<void> {
    const session = await pending;
    if (this.destroyed) return;
    const channel = await session.call<ClientChannel>((client, done) =>
      'path' in to
        ? client.openssh_forwardOutStreamLocal(to.path, done)
        : client.forwardOut('127.0.0.1', 0, to.host, to.port, done),
    );
    channel.on('error', (error: Error) => this.destroy(error));
    // SSH has no way to take back a request to connect.
    if (this.destroyed) return discard(channel);
    this.#channel = channel;
    this.#stopWatching = session.onLost((problem) => this.destroy(problem));
    channel
      .on('data', (chunk: Buffer) => this.push(chunk) || channel.pause())
      .on('end', () => this.push(null))
      // The library never finishes a write to a channel that has closed, so this socket could not end by itself.
      .on('close', () => (this.readableEnded ? this.destroy() : this.once('end', () => this.destroy())));
    this.connecting = false;
    this.remoteAddress = 'host' in to && isIP(to.host) ? to.host : undefined;
    this.emit('connect');
  }
}

function discard(channel: ClientChannel): void {
  channel.removeAllListeners('data').resume().close();
}

function failureOf(error: Error & { reason?: unknown }, to: Destination): Error {
  if (error instanceof NodeUnreachable) return error;
  const words = error.message.replace(/^.*open failure: /, '');
  if (error.reason === PROHIBITED) return new NotForwarded('its SSH server does not allow this forwarding');
  // For a socket's path, sshd says only that it failed.
  if ('path' in to) return new NotForwarded(`its SSH server cannot open ${to.path}`);
  // It gives no cause either when the attempt fails at once, be it for lack of a route or of files.
  const code = CODES.find(([pattern]) => pattern.test(words))?.[1];
  return code
    ? Object.assign(new Error(words), { code })
    : new NotForwarded(`its SSH server cannot connect (${words})`);
}
