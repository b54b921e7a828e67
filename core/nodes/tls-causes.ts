import type { Cause } from './probe.ts';

/** OpenSSL's words and Go's, for the probe and for Caddy. */
const CAUSES: readonly (readonly [RegExp, Cause])[] = [
  [/wrong version number|not look like a TLS handshake/, { kind: 'handshake', detail: 'it does not speak HTTPS' }],
  [
    /(alert|tls:) (certificate required|bad certificate)/,
    { kind: 'handshake', detail: 'it wants a client certificate' },
  ],
  [
    /alert protocol version|unsupported protocol|protocol version not supported/,
    { kind: 'handshake', detail: 'it speaks only an outdated TLS' },
  ],
  [
    /SSL routines|remote error: tls:/,
    { kind: 'handshake', detail: "it may need another server name, which the group's SNI sets" },
  ],
  [
    /does not match certificate's altnames|x509: (certificate is (not )?valid for|cannot validate certificate for)/,
    { kind: 'certificate', detail: "it is for another name, which the group's SNI can give" },
  ],
];

/** A TLS failure in plain words, if that is what the message tells of. */
export function tlsCauseIn(message: string): Cause | undefined {
  return CAUSES.find(([pattern]) => pattern.test(message))?.[1];
}
