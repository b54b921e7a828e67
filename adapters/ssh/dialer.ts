import type { Socket } from 'node:net';
import { connect as startTls } from 'node:tls';
import type { Connected, Destination, Dialer } from '../../core/nodes/dialer.ts';
import { ForwardedSocket } from './forwarded-socket.ts';
import type { SshLink } from './link.ts';

/** Connects from the machine at the far end of the link. TLS ends here. */
export function dialerOver(link: SshLink): Dialer {
  return {
    dial(to, done) {
      const plain = new ForwardedSocket(link.session(), to) as unknown as Socket;
      const socket = 'host' in to && to.tls ? startTls({ ...to.tls, host: to.host, socket: plain }) : plain;
      awaitReady(socket, socket === plain ? 'connect' : 'secureConnect', to, done);
      return socket;
    },
    confirm: () => link.confirm(),
  };
}

function awaitReady(socket: Socket, event: string, { timeout }: Destination, done: Connected | undefined): void {
  const giveUp = (): void => void socket.destroy(Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' }));
  const timer = timeout === undefined ? undefined : setTimeout(giveUp, timeout);
  let waiting = done;
  const finish: Connected = (...outcome) => {
    const callback = waiting;
    waiting = undefined;
    clearTimeout(timer);
    callback?.(...outcome);
  };
  socket
    .once(event, () => finish(null, socket))
    .on('error', (error) => finish(error, null))
    .once('close', () => clearTimeout(timer));
}
