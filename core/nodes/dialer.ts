import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';

export type Destination = ({ path: string } | { host: string; port: number; tls?: ConnectionOptions }) & {
  /** For the connection and its handshake. */
  timeout?: number;
};

export type Connected = (...outcome: [error: null, socket: Socket] | [error: Error, socket: null]) => void;

/** The node would not or could not try the address, which says nothing about what is there. */
export class NotForwarded extends Error {}

/** Makes connections that leave from another machine. */
export interface Dialer {
  /**
   * Returns at once, like `net.connect`. The socket fails with a system's `code`, such as `ECONNREFUSED`, or with
   * `NotForwarded` or `NodeUnreachable`.
   */
  dial(to: Destination, done?: Connected): Socket;
  /** Throws `NodeUnreachable` unless the machine answers. It tells whose silence a timeout was. */
  confirm(): Promise<void>;
}
