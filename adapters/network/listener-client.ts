import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import { Client } from 'undici';
import { joinHostPort } from '../../core/model/values/address.ts';
import type { Dialer } from '../../core/nodes/dialer.ts';
import { type ListenerClient, NO_SUCH_SITE, type Ports } from '../../core/nodes/listeners.ts';
import type { Cause } from '../../core/nodes/probe.ts';
import { certificateDetails, type ServedCertificate } from '../../core/nodes/served-certificate.ts';
import { causeOf } from './causes.ts';

const TIMEOUT = 5000;

/** Connects to the Caddy at this address, whatever DNS says about the names that it asks for. With a dialer, from its machine. */
export function listenerClientAt(host: string, { httpPort, httpsPort }: Ports, dialer?: Dialer): ListenerClient {
  // Making one for each handshake would add a third to its cost.
  let secureContext: SecureContext | undefined;
  const open = (port: number): Socket => dialer?.dial({ host, port }) ?? connect({ host, port });
  return {
    connect: (port) => readOnEvent(open(port), 'connect', () => undefined),

    handshake(name) {
      secureContext ??= createSecureContext();
      // The point is to see the certificate, good or bad.
      const tls = { servername: name, secureContext, rejectUnauthorized: false };
      const to = { host, port: httpsPort };
      const socket = (dialer?.dial({ ...to, tls }) as TLSSocket | undefined) ?? connectTls({ ...to, ...tls });
      return readOnEvent(socket, 'secureConnect', (): ServedCertificate | Cause => {
        const certificate = socket.getPeerX509Certificate();
        if (!certificate) return { kind: 'certificate' };
        return {
          ...certificateDetails(certificate),
          trusted: socket.authorized,
          coversName: certificate.checkHost(name) !== undefined,
        };
      });
    },

    async request(name, https) {
      const origin = https ? `https://${joinHostPort(host, httpsPort)}` : `http://${joinHostPort(host, httpPort)}`;
      const tls = { servername: name, rejectUnauthorized: false };
      const to = https ? { host, port: httpsPort, tls } : { host, port: httpPort };
      const client = new Client(origin, {
        connect: dialer ? (_options, done) => dialer.dial({ ...to, timeout: TIMEOUT }, done) : tls,
      });
      try {
        const signal = AbortSignal.timeout(2 * TIMEOUT);
        const {
          statusCode: status,
          headers,
          body,
        } = await client.request({ method: 'GET', path: '/', headers: { host: name }, signal });
        const ours = status === 404 && Number(headers['content-length']) === NO_SUCH_SITE.length;
        body.on('error', () => undefined);
        return { status, unrouted: ours && (await body.text()) === NO_SUCH_SITE };
      } catch (error) {
        return failureOf(error);
      } finally {
        void client.destroy();
      }
    },
  };
}

async function readOnEvent<Result>(socket: Socket, event: string, read: () => Result): Promise<Result | Cause> {
  try {
    await once(socket, event, { signal: AbortSignal.timeout(TIMEOUT) });
    return read();
  } catch (error) {
    return failureOf(error);
  } finally {
    socket.on('error', () => undefined).destroy();
  }
}

function failureOf(error: unknown): Cause {
  return error instanceof Error && /^(Abort|Timeout)Error$/.test(error.name) ? { kind: 'timeout' } : causeOf(error);
}
