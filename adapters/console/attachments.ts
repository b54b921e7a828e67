import { createReadStream, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename } from 'node:path';
import type { Attachment } from '../../core/chat/request.ts';
import { Refusal } from '../../core/errors.ts';
import { unquote, wordsOf } from './words.ts';

/** Takes the `@path` words out of a line. */
export function extractAttachments(line: string): { text: string; attachments: Attachment[] } {
  const mentions = wordsOf(line).filter((word) => /^@./.test(word.text));
  const text = mentions.reduceRight(
    (rest, word) => rest.slice(0, word.start).trimEnd() + rest.slice(word.start + word.text.length),
    line,
  );
  return { text: text.trim(), attachments: mentions.map((word) => attach(unquote(word.text.slice(1)))) };
}

function attach(typed: string): Attachment {
  const path = typed.replace(/^~(?=\/)/, homedir);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new Refusal(
      'not-found',
      `There is no file at ${typed}. A word that starts with @ attaches a file; put it in quotes to send it as text.`,
    );
  }
  return { name: basename(path), open: async () => createReadStream(path) };
}
