import { isUtf8 } from 'node:buffer';
import { createHash, timingSafeEqual } from 'node:crypto';
import { distinct, mapStrings } from './collections.ts';
import type { Message } from './reply.ts';

export const MASK = '••••';

/** Shorter values would mask ordinary words, and no real credential is that short. */
const MIN_SECRET_LENGTH = 6;

/** Knows every secret that the process has seen, so that none leaves it in a log or a reply. */
export class Redactor {
  #spellings: string[] = [];

  add(secret: string): void {
    if (secret.length < MIN_SECRET_LENGTH || this.#spellings.includes(secret)) return;
    const spellings = [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret.toWellFormed())];
    // Longest first, or a secret that contains another would be only half masked.
    this.#spellings = distinct([...this.#spellings, ...spellings]).sort((a, b) => b.length - a.length);
  }

  mask(text: string): string {
    const masked = this.#spellings.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
    return masked.includes('…')
      ? masked.replace(/([^…]*)(…|$)/g, (all, part: string, cut) => (cut ? `${this.#maskEnd(part)}…` : all))
      : masked;
  }

  /** Masks every string in a value that is plain data, however deep it lies. */
  maskAll<Value>(value: Value): Value {
    return mapStrings(value, (text) => this.mask(text));
  }

  /** Masks all that a reader sees of a message. What only the adapter reads, such as ids and paths, must stay. */
  maskMessage(message: Message): Message {
    const { title, text, fields, rows, footer, buttons, files } = message;
    return {
      ...message,
      ...this.maskAll({ title, text, fields, rows, footer }),
      buttons: buttons?.map((button) => ({ ...button, label: this.mask(button.label) })),
      files: files?.map((file) =>
        'bytes' in file && isUtf8(file.bytes) ? { ...file, bytes: Buffer.from(this.mask(String(file.bytes))) } : file,
      ),
    };
  }

  /** Text that was cut to fit may end in the start of a secret. */
  #maskEnd(text: string): string {
    for (const secret of this.#spellings) {
      const start = secret.slice(0, MIN_SECRET_LENGTH);
      for (let at = text.indexOf(start); at >= 0; at = text.indexOf(start, at + 1))
        if (secret.startsWith(text.slice(at))) return text.slice(0, at) + MASK;
    }
    return text;
  }
}

/** Compares in constant time. Hashing first hides the length too. */
export function sameSecret(offered: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(offered), digest(expected));
}
