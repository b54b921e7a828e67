import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { FileEntryWithStats, SFTPWrapper, Stats } from 'ssh2';
import { SECOND } from '../../core/clock.ts';
import { ignoreMissing, messageOf } from '../../core/errors.ts';
import { type FileInfo, kindOf, type NodeFiles, type OpenFile } from '../../core/nodes/files.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import { byteSize, MIB } from '../../core/text/format.ts';
import type { SshLink } from './link.ts';
import type { SshSession } from './session.ts';

/** For one request. The link may be well while a disk hangs. */
const TIMEOUT = 20 * SECOND;
/** A machine that has no SFTP would otherwise be asked several times a second, and log each. */
const REOPEN_AFTER = 2 * SECOND;
const CHUNK = 64 * 1024;
/** For a file that is read whole. One on another machine may have no end. */
const MAX_FILE_SIZE = 8 * MIB;

/** SFTP has few codes. The rest is only "failure". */
const CODES: Record<number, [code: string, words: string]> = {
  2: ['ENOENT', 'no such file or directory'],
  3: ['EACCES', 'permission denied'],
};

type Request<Result> = (sftp: SFTPWrapper, done: (error?: Error | null, result?: Result) => void) => unknown;

/** Sends one request about a path. */
type Send = <Result = void>(path: string, request: Request<Result>) => Promise<Result>;

/** The files of the machine at the far end of the link. All share one SFTP channel, as `MaxSessions` counts them. */
export class SftpFiles implements NodeFiles {
  #channel: { session: SshSession; send: Promise<Send> } | undefined;

  constructor(private readonly link: SshLink) {}

  /** Reads to the end and not to the size, which the files in /proc give as 0. */
  async read(path: string): Promise<Buffer> {
    const file = await this.open(path);
    const chunks: Buffer[] = [];
    try {
      const buffer = Buffer.allocUnsafe(CHUNK);
      for (let position = 0; position <= MAX_FILE_SIZE; ) {
        const length = await file.read(buffer, position);
        if (length === 0) return Buffer.concat(chunks);
        chunks.push(Buffer.from(buffer.subarray(0, length)));
        position += length;
      }
      throw Object.assign(new Error(`${path}: larger than ${byteSize(MAX_FILE_SIZE)}`), { code: 'EFBIG' });
    } finally {
      await file.close();
    }
  }

  async open(path: string): Promise<OpenFile> {
    // A handle means something only on the channel that gave it.
    const send = await this.#connected();
    const handle = await send<Buffer>(path, (sftp, done) => sftp.open(path, 'r', done));
    return {
      read: (buffer, position) =>
        send(path, (sftp, done) => sftp.read(handle, buffer, 0, buffer.length, position, done)),
      size: async () => (await send<Stats>(path, (sftp, done) => sftp.fstat(handle, done))).size,
      close: () => send(path, (sftp, done) => sftp.close(handle, done)).catch(() => undefined),
    };
  }

  async list(directory: string): Promise<{ name: string; kind: FileInfo['kind'] }[]> {
    const entries = await this.#send<FileEntryWithStats[]>(directory, (sftp, done) => sftp.readdir(directory, done));
    return entries.map(({ filename, attrs }) => ({ name: filename, kind: kindOf(attrs) }));
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const found = await this.#send<Stats>(path, (sftp, done) => sftp.stat(path, done)).catch(ignoreMissing);
    return (
      found && {
        kind: kindOf(found),
        size: found.size,
        mode: found.mode & 0o7777,
        modified: found.mtime * SECOND,
        owner: found.uid,
      }
    );
  }

  write(path: string, content: Buffer | string): Promise<void> {
    return this.#write(path, content);
  }

  async replace(path: string, content: Buffer | string, mode: number): Promise<void> {
    const unfinished = `${path}.${randomBytes(4).toString('hex')}.new`;
    try {
      await this.#write(unfinished, content, mode);
      await this.rename(unfinished, path);
    } catch (error) {
      await this.remove(unfinished).catch(() => undefined);
      throw error;
    }
  }

  async makeDirectory(path: string, mode?: number): Promise<void> {
    if ((await this.stat(path))?.kind === 'directory') return;
    await this.makeDirectory(posix.dirname(path), mode);
    try {
      await this.#send(path, (sftp, done) => sftp.mkdir(path, { mode: mode ?? 0o777 }, done));
    } catch (error) {
      // Another call may have made it meanwhile.
      if ((await this.stat(path))?.kind === 'directory') return;
      throw error;
    }
    // The SSH user's umask may have closed it to Caddy.
    if (mode !== undefined) await this.#send(path, (sftp, done) => sftp.chmod(path, mode, done));
  }

  /** SFTP's own rename refuses to replace a file. */
  rename(from: string, to: string): Promise<void> {
    return this.#send(from, (sftp, done) => sftp.ext_openssh_rename(from, to, done));
  }

  remove(path: string): Promise<void> {
    return this.#send(path, (sftp, done) => sftp.unlink(path, done)).catch(ignoreMissing);
  }

  async setOwner(path: string, owner: number): Promise<void> {
    const { gid } = await this.#send<Stats>(path, (sftp, done) => sftp.stat(path, done));
    await this.#send(path, (sftp, done) => sftp.chown(path, owner, gid, done));
  }

  removeEmptyDirectory(path: string): Promise<void> {
    return this.#send(path, (sftp, done) => sftp.rmdir(path, done));
  }

  async removeDirectory(path: string): Promise<void> {
    const found = await this.#send<Stats>(path, (sftp, done) => sftp.lstat(path, done)).catch(ignoreMissing);
    if (!found?.isDirectory()) return this.remove(path);
    for (const { name, kind } of await this.list(path))
      await (kind === 'directory' ? this.removeDirectory(posix.join(path, name)) : this.remove(posix.join(path, name)));
    await this.removeEmptyDirectory(path);
  }

  /** Given a mode, the file has exactly that, and is on disk. */
  async #write(path: string, content: Buffer | string, mode?: number): Promise<void> {
    const [send, bytes] = [await this.#connected(), Buffer.from(content)];
    const handle = await send<Buffer>(path, (sftp, done) => sftp.open(path, 'w', { mode: mode ?? 0o666 }, done));
    try {
      for (let at = 0; at < bytes.length; at += CHUNK)
        await send(path, (sftp, done) => sftp.write(handle, bytes, at, Math.min(CHUNK, bytes.length - at), at, done));
      if (mode === undefined) return;
      await send(path, (sftp, done) => sftp.fchmod(handle, mode, done));
      await send(path, (sftp, done) => sftp.ext_openssh_fsync(handle, done));
    } finally {
      await send(path, (sftp, done) => sftp.close(handle, done));
    }
  }

  async #send<Result = void>(path: string, request: Request<Result>): Promise<Result> {
    return (await this.#connected())(path, request);
  }

  async #connected(): Promise<Send> {
    const session = await this.link.session();
    if (this.#channel?.session !== session) {
      const forget = (): void => {
        if (this.#channel === channel) this.#channel = undefined;
      };
      const channel = { session, send: openChannel(session, forget) };
      channel.send.catch(() => setTimeout(forget, REOPEN_AFTER).unref());
      this.#channel = channel;
    }
    return this.#channel.send;
  }
}

async function openChannel(session: SshSession, onEnd: () => void): Promise<Send> {
  const opening = session.call<SFTPWrapper>((client, done) => client.sftp(done));
  const sftp = await inTime(opening, () => void opening.then((late) => late.end()).catch(() => undefined)).catch(
    (error: unknown) => Promise.reject(failureOf(error, 'SFTP cannot be started')),
  );
  let ended = false;
  const end = (): void => {
    ended = true;
    sftp.end();
    onEnd();
  };
  sftp.on('error', end).on('end', end);
  return <Result>(path: string, request: Request<Result>) => {
    const answer = session.call<Result>((_client, done) =>
      ended ? done(new Error('SFTP has ended')) : request(sftp, done),
    );
    return inTime(answer, end).catch((error: unknown) => Promise.reject(failureOf(error, path)));
  };
}

function inTime<Result>(work: Promise<Result>, onTimeout: () => void): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error('SFTP does not answer'));
      onTimeout();
    }, TIMEOUT);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function failureOf(error: unknown, subject: string): Error {
  if (error instanceof NodeUnreachable) return error;
  const status = error instanceof Error && 'code' in error ? Number(error.code) : 0;
  const [code, words] = CODES[status] ?? ['EIO', messageOf(error)];
  return Object.assign(new Error(`${subject}: ${words}`), { code });
}
