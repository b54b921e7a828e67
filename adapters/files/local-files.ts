import { randomBytes } from 'node:crypto';
import { chmod, chown, mkdir, open, readdir, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { codeOf } from '../../core/errors.ts';
import { kindOf, type NodeFiles } from '../../core/nodes/files.ts';

/** The files of this machine. */
export const localFiles: NodeFiles = {
  read: (path) => readFile(path),

  async open(path) {
    const handle = await open(path);
    return {
      read: async (buffer, position) => (await handle.read(buffer, 0, buffer.length, position)).bytesRead,
      size: async () => (await handle.stat()).size,
      close: () => handle.close(),
    };
  },

  async list(directory) {
    const entries = await readdir(directory, { withFileTypes: true });
    return entries.map((entry) => ({ name: entry.name, kind: kindOf(entry) }));
  },

  async stat(path) {
    try {
      const found = await stat(path);
      return {
        kind: kindOf(found),
        size: found.size,
        mode: found.mode & 0o7777,
        modified: found.mtimeMs,
        owner: found.uid,
      };
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  },

  write: (path, content) => writeFile(path, content),

  async replace(path, content, mode) {
    const unfinished = `${path}.${randomBytes(4).toString('hex')}.new`;
    try {
      await writeFile(unfinished, content, { mode, flush: true });
      await chmod(unfinished, mode);
      await rename(unfinished, path);
    } catch (error) {
      await rm(unfinished, { force: true }).catch(() => undefined);
      throw error;
    }
  },

  async makeDirectory(path, mode) {
    const made = await mkdir(path, { recursive: true, mode });
    // The umask may have closed it to a Caddy that runs as another user.
    if (made && mode !== undefined) await chmod(path, mode);
  },

  rename,
  remove: (path) => rm(path, { force: true }),
  setOwner: (path, owner) => chown(path, owner, -1),
  removeEmptyDirectory: (path) => rmdir(path),
  removeDirectory: (path) => rm(path, { recursive: true, force: true }),
};
