import { readFile } from 'node:fs/promises';
import { timeLeft } from '../../core/certificates/expiry.ts';
import { alsoServedFor, storeCertificate } from '../../core/certificates/manual.ts';
import { pemBlocks, readBundle } from '../../core/certificates/pem.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Upload, Uploads } from '../../core/chat/uploads.ts';
import type { Clock } from '../../core/clock.ts';
import type { Reply } from '../../core/reply.ts';
import { decodeText } from '../../core/text/decode.ts';
import { KIB, sentences, shortList } from '../../core/text/format.ts';
import { invalid } from '../../core/text/values.ts';
import type { Vault } from '../../core/vault.ts';
import { attached, optional } from '../arguments.ts';
import { changed } from '../change.ts';
import { certificateName, describeSharing, useButtons } from './wildcard.ts';

const MAX_PEM_BYTES = 256 * KIB;

export const certUpload = (changes: Changes, uploads: Uploads, vault: Vault, clock: Clock): Command =>
  command({
    name: 'cert upload',
    help: 'Serve a certificate of your own for a host, or share a wildcard among many',
    role: 'admin',
    args: {
      domain: {
        ...certificateName(changes),
        hint: () => 'For one that many hosts share, give its wildcard, such as *.example.com.',
      },
      file: {
        ...attached(uploads, MAX_PEM_BYTES, 'PEM with the certificate, its chain and the key'),
        secret: true,
        label: 'Certificate',
        question: 'Which certificate should it serve?',
      },
      key: optional({
        ...attached(uploads, MAX_PEM_BYTES, 'The other half, if they are two files'),
        secret: true,
        label: 'Private key',
      }),
    },
    async run({ domain, file, key }, { origin, place, invocation }) {
      const text = (await Promise.all([file, ...(key ? [key] : [])].map(pemText))).join('\n');
      const { certificates, keys } = pemBlocks(text);
      // A certificate can wait for its key to come in the next message, but a key must not wait on disk.
      if (!key && place.capabilities?.oneFilePerMessage) {
        if (certificates.length > 0 && keys.length === 0) return { reply: askForKey(invocation.args) };
        if (certificates.length === 0 && keys.length > 0)
          invalid('That is the key alone, and it was not kept. Send the certificate first: the key is asked for next.');
      }
      const bundle = readBundle(text, domain, clock.now());
      const applied = await changes.apply(storeCertificate(domain, bundle, vault), origin);
      const isHost = applied.state.host.has(domain);
      const isShared = applied.state.wildcard.has(domain);
      const others = alsoServedFor(applied.state, bundle);
      return changed(applied, `Stored the certificate for ${domain}`, {
        text: sentences(
          isShared && describeSharing(applied.state, domain),
          !isShared && !isHost && 'There is no such host yet.',
          others.length > 0 && `It also names ${shortList(others)}, so Caddy may serve it there too.`,
          bundle.missingChain && 'It came without a chain, so some clients may not trust it.',
        ),
        buttons: [
          ...useButtons(applied.state, domain),
          ...(isShared || isHost
            ? []
            : [{ label: 'Add the host', command: 'host add', args: { domain, tls: 'manual' } }]),
        ],
        back: isHost ? undefined : { command: 'cert list' },
        rows: [
          {
            text: shortList(bundle.details.names, 10),
            detail: `${bundle.details.issuer} · ${timeLeft(bundle.details, clock.now())}`,
          },
        ],
      });
    },
  });

async function pemText({ name, path }: Upload): Promise<string> {
  const bytes = await readFile(path);
  // Every DER structure of this size starts with these bytes.
  if (bytes[0] === 0x30 && (bytes[1] ?? 0) > 0x80)
    invalid(`${name} is binary (DER or PKCS #12). Convert it to PEM with openssl first.`);
  return decodeText(bytes, name);
}

function askForKey(args: Readonly<Record<string, string>> | undefined): Reply {
  return {
    status: 'info',
    title: 'Now attach the private key',
    text: 'That file has the certificate only.',
    form: {
      command: 'cert upload',
      args,
      fields: [{ name: 'key', label: 'Private key', required: true, secret: true, file: true }],
    },
  };
}
