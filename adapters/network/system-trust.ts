import { readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { distinct } from '../../core/collections.ts';

/** Where Go, and so Caddy, looks on the common systems. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const DIRECTORIES = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

/** The system's certificates, which Node does not trust by itself, beside those that it does. Read at the first use. */
export function systemTrust(env: NodeJS.ProcessEnv): () => SecureContext {
  let context: SecureContext | undefined;
  return () => {
    context ??= createSecureContext({ ca: distinct([...rootCertificates, ...filesOf(env).flatMap(certificatesIn)]) });
    return context;
  };
}

function filesOf({
  SSL_CERT_FILE: bundle,
  SSL_CERT_DIR: directories,
  NODE_EXTRA_CA_CERTS: extra,
}: NodeJS.ProcessEnv): string[] {
  const listed = (directories ? directories.split(delimiter) : DIRECTORIES).flatMap((directory) =>
    emptyOnError(() => readdirSync(directory).map((name) => join(directory, name))),
  );
  return [...(bundle ? [bundle] : BUNDLES), ...listed, ...(extra ? [extra] : [])];
}

function certificatesIn(file: string): string[] {
  return emptyOnError(() => readFileSync(file, 'latin1').match(CERTIFICATE) ?? []);
}

/** Each system has only some of these places. */
function emptyOnError(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}
