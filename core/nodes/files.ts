export interface FileInfo {
  kind: 'file' | 'directory' | 'other';
  size: number;
  /** The permission bits, such as `0o600`. */
  mode: number;
  modified: number;
  /** The id of its user. */
  owner: number;
}

/** Stays the same file when that is renamed or removed. */
export interface OpenFile {
  /** Resolves to how many bytes it put at the start of the buffer. None means the end of the file. */
  read(buffer: Buffer, position: number): Promise<number>;
  size(): Promise<number>;
  close(): Promise<void>;
}

/**
 * The files of a node's machine, by absolute path. A failure has a system's `code`, such as `ENOENT` or `EACCES`, or is
 * a `NodeUnreachable`.
 */
export interface NodeFiles {
  read(path: string): Promise<Buffer>;
  open(path: string): Promise<OpenFile>;
  /** Links are not followed. */
  list(directory: string): Promise<{ name: string; kind: FileInfo['kind'] }[]>;
  /** Nothing if there is no such file. Links are followed. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** Writes in place. For a file that someone may be reading, use `replace`. */
  write(path: string, content: Buffer | string): Promise<void>;
  /** Readers see the old file or the whole new one, and it is on disk when this resolves. */
  replace(path: string, content: Buffer | string, mode: number): Promise<void>;
  /** Makes its parents too. One that is already there stays as it is. */
  makeDirectory(path: string, mode?: number): Promise<void>;
  /** Takes the place of a file that is there. */
  rename(from: string, to: string): Promise<void>;
  /** Removes a file, if it is there. */
  remove(path: string): Promise<void>;
  /** Its group stays. */
  setOwner(path: string, owner: number): Promise<void>;
  /** Fails unless it is empty. */
  removeEmptyDirectory(path: string): Promise<void>;
  /** Removes a directory with all that is in it, if it is there. */
  removeDirectory(path: string): Promise<void>;
}

/** What the systems' own descriptions of a file have in common. */
export function kindOf(entry: { isFile(): boolean; isDirectory(): boolean }): FileInfo['kind'] {
  if (entry.isFile()) return 'file';
  return entry.isDirectory() ? 'directory' : 'other';
}

/** Node has four threads for files and name lookups, and health checks need their share. */
export const LOCAL_FILES_AT_ONCE = 2;
