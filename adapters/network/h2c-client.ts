import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { type Dispatcher, errors } from 'undici';
import type { Dial } from './hang-up-watch.ts';
import type { ProbeClient, ProbeRequest } from './probe-request.ts';

/** Sends checks over HTTP/2 without TLS, which undici cannot. Like its `Client`, it has one connection at a time. */
export class H2cClient implements ProbeClient {
  destroyed = false;

  #session: ClientHttp2Session | undefined;
  #handler: Dispatcher.DispatchHandlers | undefined;

  constructor(private readonly dial: (done: Parameters<Dial>[0]) => void) {}

  dispatch(request: ProbeRequest, handler: Dispatcher.DispatchHandlers): void {
    this.#handler = handler;
    if (this.#session && !this.#session.closed && !this.#session.destroyed) this.#send(this.#session, request, handler);
    else
      this.dial((...[error, socket]) => {
        if (error) handler.onError?.(error);
        else if (this.destroyed) socket.destroy();
        else this.#send(this.#open(socket), request, handler);
      });
  }

  destroy(): void {
    this.destroyed = true;
    this.#handler?.onError?.(new errors.ClientDestroyedError());
    this.#session?.destroy();
  }

  #open(socket: Socket): ClientHttp2Session {
    // Its errors reach the request too.
    this.#session = connect('http://target', { createConnection: () => socket }).on('error', () => undefined);
    return this.#session;
  }

  #send(session: ClientHttp2Session, request: ProbeRequest, handler: Dispatcher.DispatchHandlers): void {
    const { host, ...headers } = request.headers;
    const stream: ClientHttp2Stream = session.request(
      { ...headers, ':authority': host, ':method': request.method, ':path': request.path },
      { endStream: true },
    );
    let answered = false;
    stream
      .on('response', ({ ':status': status = 0 }) => {
        answered = true;
        handler.onHeaders?.(status, [], () => undefined, '');
      })
      .on('data', (chunk: Buffer) => handler.onData?.(chunk))
      .on('error', (error) => handler.onError?.(error))
      .on('close', () => (answered ? handler.onComplete?.([]) : handler.onError?.(new errors.SocketError('closed'))));
    handler.onConnect?.(() => stream.close(constants.NGHTTP2_CANCEL));
  }
}
