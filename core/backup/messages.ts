import type { Button, Reply } from '../chat/reply.ts';
import { byteSize, count, sentences, some } from '../text/format.ts';
import type { Taken } from './backups.ts';

export function backupButtons(name: string): Button[] {
  const args = { name };
  return [
    { label: 'Verify', command: 'backup verify', args },
    { label: 'Send', command: 'backup send', args },
    { label: 'Restore…', command: 'restore', args },
  ];
}

export function confirmation({ name, kind, size, checksum, hosts, certificates, unreadable }: Taken): Reply {
  return {
    status: unreadable.length > 0 ? 'warning' : 'ok',
    title: kind === 'scheduled' ? 'Scheduled backup taken' : 'Backup taken',
    text: sentences(name, unreadable.length > 0 && `\nLeft out, because it could not be read: ${some(unreadable)}`),
    fields: [
      { name: 'Holds', value: `${count(hosts, 'host')}, ${count(certificates, 'certificate')}` },
      { name: 'Size', value: byteSize(size) },
      { name: 'SHA-256', value: checksum },
    ],
    buttons: backupButtons(name),
  };
}

/** An encrypted copy for a chat, or where the archive is if the copy is too large for it. */
export function offSiteCopy(
  copy: { name: string; path: string; size: number },
  original: string,
  limit: number,
): Reply {
  if (copy.size > limit) {
    const text = `It is ${byteSize(copy.size)}, and this chat takes ${byteSize(limit)}. Copy it from the server: ${original}`;
    return { status: 'warning', title: 'The backup is too large to send here', text };
  }
  return {
    status: 'ok',
    title: 'Encrypted backup',
    text: "Attach it to /restore, or open it with age -d. The passphrase is the master key's hex, so keep a copy of that elsewhere.",
    files: [{ name: copy.name, path: copy.path }],
  };
}
