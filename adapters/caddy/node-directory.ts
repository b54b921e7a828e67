import { posix } from 'node:path';
import { messageOf } from '../../core/errors.ts';
import { CaddyRefused } from '../../core/nodes/caddy-api.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import type { CaddyFiles } from './controller.ts';
import { fitsSocketPath, PROBE_PROTOCOL } from './probe-socket.ts';

/** The directory that a remote Caddy shares with the SSH user, for what its config names by path. */
export class NodeDirectory implements CaddyFiles {
  /** The probe socket. Absent unless the directory is closed to others, since it lets anyone reach the targets. */
  path: string | undefined;
  groupAccess = false;

  readonly headersFor = PROBE_PROTOCOL.headersFor;
  readonly failureIn = PROBE_PROTOCOL.failureIn;
  /** Where Caddy finds the root certificate of the ACME CA, if there is one to bring. */
  readonly acmeRoot: string | undefined;

  constructor(
    private readonly files: NodeFiles,
    private readonly directory: string,
    private readonly acmeRootPem: Buffer | undefined,
  ) {
    this.acmeRoot = acmeRootPem && posix.join(directory, 'acme-root.pem');
  }

  async locate(): Promise<void> {
    try {
      const mode = await this.#mode();
      const socket = posix.join(this.directory, 'probe.sock');
      const closed = (mode & 0o007) === 0;
      this.path = closed && fitsSocketPath(socket) ? socket : undefined;
      this.groupAccess = (mode & 0o070) === 0o070;
    } catch (error) {
      // Without SFTP the sites can still be configured, and the log's status names the problem.
      if (error instanceof NodeUnreachable) throw error;
    }
  }

  async beforeLoad(config: string): Promise<void> {
    const { acmeRoot, acmeRootPem, files } = this;
    if (!acmeRoot || !acmeRootPem || !config.includes(JSON.stringify(acmeRoot))) return;
    try {
      const present = await files.read(acmeRoot).catch(() => undefined);
      if (!present?.equals(acmeRootPem)) await files.replace(acmeRoot, acmeRootPem, 0o644);
    } catch (error) {
      if (error instanceof NodeUnreachable) throw error;
      throw new CaddyRefused(`the ACME CA's root certificate cannot be put on its machine (${messageOf(error)})`);
    }
  }

  async #mode(): Promise<number> {
    const found = await this.files.stat(this.directory);
    if (!found) await this.files.makeDirectory(this.directory, 0o700);
    return found?.mode ?? 0o700;
  }
}
