import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { endpointOf } from '../../core/model/values/address.ts';
import type { Cause, ProbeSpec } from '../../core/nodes/probe.ts';
import type { AdminAddress } from './admin.ts';
import { causeIn } from './log-lines.ts';
import type { Json } from './render/json.ts';
import { PROBE_HEADERS, transportName } from './render/probe-server.ts';

/** The longest socket path that every system takes. */
const MAX_PATH_LENGTH = 103;

export function fitsSocketPath(path: string): boolean {
  return Buffer.byteLength(path) <= MAX_PATH_LENGTH;
}

/** How a check is asked for on the probe socket, and how Caddy's own answers are known. */
export const PROBE_PROTOCOL = {
  headersFor({ address, verifyTls, serverName }: ProbeSpec): Record<string, string> {
    const { scheme, host, dial } = endpointOf(address);
    return {
      [PROBE_HEADERS.dial]: dial,
      [PROBE_HEADERS.transport]: transportName(scheme, verifyTls),
      [PROBE_HEADERS.serverName]: serverName ?? host,
    };
  },

  failureIn(headers: ReadonlyMap<string, string>): Cause | 'declined' | undefined {
    if (headers.has(PROBE_HEADERS.declined.toLowerCase())) return 'declined';
    const error = headers.get(PROBE_HEADERS.error.toLowerCase());
    return error === undefined ? undefined : causeIn(error);
  },
};

/** The socket on which Caddy tries targets for Gatehouse. It lies beside the admin socket, and is as private. */
export class ProbeSocket {
  readonly headersFor = PROBE_PROTOCOL.headersFor;
  readonly failureIn = PROBE_PROTOCOL.failureIn;

  #path: string | undefined;

  constructor(private readonly admin: AdminAddress) {}

  /** Absent until Caddy has been seen, and where it can have none. */
  get path(): string | undefined {
    return this.#path;
  }

  /**
   * Decides from Caddy's `admin` settings. A listener that Caddy cannot open would fail every load, so both must know
   * the directory by the same path: then the admin socket proves that Caddy can write there.
   */
  locate(settings: Json | undefined): void {
    const socket = 'socket' in this.admin ? this.admin.socket : undefined;
    const samePath = socket && String(settings?.listen).replace(/\|\d+$/, '') === `unix/${socket}`;
    const path = samePath && isPrivate(dirname(socket)) ? probePathBeside(socket) : undefined;
    this.#path = path && fitsSocketPath(path) ? path : undefined;
  }
}

export function probePathBeside(adminSocket: string): string {
  return adminSocket.replace(/(\.sock)?$/, '.probe');
}

function isPrivate(directory: string): boolean {
  const found = statSync(directory, { throwIfNoEntry: false });
  return found !== undefined && (found.mode & 0o077) === 0;
}
