import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream as NodeStream } from 'node:stream/web';
import { codeOf, messageOf } from '../../core/errors.ts';
import { refuseArchive } from './entries.ts';
import { fileStartsWith } from './files.ts';

const MAGIC = Buffer.from('age-encryption.org/v1\n');
/** The passphrase is 256 random bits, so stretching it any further would only stall the bot. */
const WORK_FACTOR = 12;

type WebStream = ReadableStream<Uint8Array>;

export function isEncrypted(path: string): Promise<boolean> {
  return fileStartsWith(path, MAGIC);
}

export async function encryptFile(from: string, to: string, passphrase: string): Promise<void> {
  const encrypter = new (await import('age-encryption')).Encrypter();
  encrypter.setPassphrase(passphrase);
  encrypter.setScryptWorkFactor(WORK_FACTOR);
  await transformFile(from, to, (stream) => encrypter.encrypt(stream));
}

export async function decryptFile(from: string, to: string, passphrase: string | undefined): Promise<void> {
  const advice = 'Set GATEHOUSE_MASTER_KEY to the key it was made with, or decrypt it first with age -d';
  const decrypter = new (await import('age-encryption')).Decrypter();
  decrypter.addPassphrase(passphrase ?? refuseArchive(`it is encrypted, and there is no master key here. ${advice}`));
  try {
    await transformFile(from, to, (stream) => decrypter.decrypt(stream));
  } catch (error) {
    if (/^E[A-Z]+$/.test(codeOf(error) ?? '')) throw error;
    refuseArchive(
      /no identity matched/.test(messageOf(error))
        ? `it is encrypted under a different master key. ${advice}`
        : 'it is cut short or damaged',
    );
  }
}

async function transformFile(
  from: string,
  to: string,
  through: (stream: WebStream) => Promise<WebStream>,
): Promise<void> {
  const source = createReadStream(from);
  try {
    const strategy = { highWaterMark: 4 };
    const converted = await through(Readable.toWeb(source, { strategy }) as WebStream);
    await pipeline(Readable.fromWeb(converted as NodeStream), createWriteStream(to, { mode: 0o600 }));
  } finally {
    source.destroy();
  }
}
