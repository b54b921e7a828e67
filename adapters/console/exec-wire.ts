import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Response } from '../../core/chat/request.ts';
import { codeOf } from '../../core/errors.ts';
import type { Message, ReplyFile } from '../../core/reply.ts';

export const CHUNK_SIZE = 256 * 1024;

/** In bytes. Node silently truncates a longer path, and so would use some other socket. */
export const MAX_SOCKET_PATH = process.platform === 'linux' ? 107 : 103;

const PREFIX_SIZE = 8;
const MAX_FRAME_SIZE = 256 * 1024 * 1024;

/** The client's first frame. All its later ones answer a `read`. */
export interface CallFrame {
  type: 'call';
  command: string;
  approve: boolean;
  values?: Record<string, string>;
  /** The names of the attachments. */
  files: string[];
  /** Asks for the reply's first file to follow the response. */
  download: boolean;
}

/** Carries part of a file as the frame's bytes. An empty one ends the file. */
interface ChunkFrame {
  type: 'chunk';
}

export type FromClient = CallFrame | ChunkFrame;

export type FromServer =
  | { type: 'progress'; message: Message }
  /** Attachments are pulled, so one that is never opened is never sent, and none piles up in memory. */
  | { type: 'read'; file: number; offset: number }
  | { type: 'response'; response: Omit<Response, 'message'>; message: Omit<Message, 'files'>; files?: WireFile[] }
  | ChunkFrame;

type WireFile = { name: string } & ({ base64: string } | { path: string });
type ResponseFrame = Extract<FromServer, { type: 'response' }>;

export function packResponse({ message: { files, ...message }, ...response }: Response): ResponseFrame {
  const pack = (file: ReplyFile) =>
    'path' in file ? file : { name: file.name, base64: file.bytes.toString('base64') };
  return { type: 'response', response, message, files: files?.map(pack) };
}

export function unpackResponse({ response, message, files }: ResponseFrame): Response {
  const unpack = (file: WireFile) =>
    'path' in file ? file : { name: file.name, bytes: Buffer.from(file.base64, 'base64') };
  return { ...response, message: files ? { ...message, files: files.map(unpack) } : message };
}

/** Resolves to nothing when nobody listens there. */
export async function connectToSocket(socketPath: string): Promise<Socket | undefined> {
  if (Buffer.byteLength(socketPath) > MAX_SOCKET_PATH) return undefined;
  const socket = connect({ path: socketPath });
  try {
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ECONNREFUSED') return undefined;
    throw error;
  }
}

export class ConnectionLost extends Error {
  constructor() {
    super('The connection closed before the end');
  }
}

/** Frames over a socket. Each is two 32-bit lengths, a JSON head, and raw bytes. */
export class Wire<Incoming, Outgoing> {
  private readonly frames: AsyncIterator<[Incoming, Buffer], void>;

  constructor(private readonly socket: Socket) {
    // A broken connection shows in `send` and `receive`, where the caller can act on it.
    socket.on('error', () => {});
    this.frames = readFrames(socket);
  }

  /** Resolves once the frame has left, which paces the sender to the receiver. */
  send(head: Outgoing, bytes: Buffer = Buffer.alloc(0)): Promise<void> {
    const json = Buffer.from(JSON.stringify(head));
    const prefix = Buffer.alloc(PREFIX_SIZE);
    prefix.writeUInt32BE(json.length, 0);
    prefix.writeUInt32BE(bytes.length, 4);
    return new Promise((resolve, reject) => {
      this.socket.write(Buffer.concat([prefix, json, bytes]), (error) =>
        error ? reject(new ConnectionLost()) : resolve(),
      );
    });
  }

  /** Calls that overlap get their frames in the order they were made. */
  async receive(): Promise<[head: Incoming, bytes: Buffer]> {
    const { value } = await this.frames.next().catch(() => ({ value: undefined }));
    if (!value) throw new ConnectionLost();
    return value;
  }
}

async function* readFrames<Head>(socket: Socket): AsyncGenerator<[Head, Buffer], void> {
  let pending = Buffer.alloc(0);
  // The chunks of a large frame are joined once, when the last has come.
  let [chunks, missing]: [Buffer[], number] = [[], 0];
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    missing -= chunk.length;
    if (missing > 0) continue;
    [pending, chunks] = [Buffer.concat([pending, ...chunks]), []];
    while (pending.length >= PREFIX_SIZE) {
      const headEnd = PREFIX_SIZE + pending.readUInt32BE(0);
      const end = headEnd + pending.readUInt32BE(4);
      if (end > MAX_FRAME_SIZE) return;
      missing = end - pending.length;
      if (missing > 0) break;
      yield [JSON.parse(pending.toString('utf8', PREFIX_SIZE, headEnd)), pending.subarray(headEnd, end)];
      pending = pending.subarray(end);
    }
  }
}
