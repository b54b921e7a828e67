import { createHash } from 'node:crypto';

/** The fingerprint of a key such as `ssh-ed25519 AAAA…`, as `ssh-keygen -l` prints it. */
export function fingerprintOfKey(key: string): string {
  const blob = Buffer.from(key.split(' ')[1] ?? '', 'base64');
  return `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;
}
