export type CauseKind =
  | 'refused'
  | 'timeout'
  | 'no-answer'
  | 'name'
  | 'unreachable'
  | 'certificate'
  | 'handshake'
  | 'closed'
  | 'status'
  | 'body'
  | 'node'
  | 'other';

export interface Cause {
  kind: CauseKind;
  detail?: string;
}

const WORDS: Record<CauseKind, string> = {
  refused: 'connection refused',
  timeout: 'timed out',
  'no-answer': 'no answer to a connection attempt',
  name: 'name not found',
  unreachable: 'no route to the machine',
  certificate: 'certificate not trusted',
  handshake: 'TLS handshake failed',
  closed: 'connection closed without an answer',
  status: 'unexpected status',
  body: 'expected text missing from the answer',
  node: 'the node cannot be reached',
  other: 'request failed',
};

export function describeCause({ kind, detail }: Cause): string {
  if (!detail) return WORDS[kind];
  return kind === 'status' ? `${WORDS[kind]} ${detail}` : `${WORDS[kind]} (${detail})`;
}

/** Nothing came back in time, as opposed to an answer or a refusal. */
export function isSilence(cause: Cause | undefined): boolean {
  return cause?.kind === 'timeout' || cause?.kind === 'no-answer';
}

/** A request with the scheme, Host and TLS settings of real traffic. */
export interface ProbeSpec {
  address: string;
  /** Unset sends the target's own address. */
  host: string | undefined;
  /** Has a login service asked as Caddy would ask it about a visitor to this origin. */
  forwardedFrom: string | undefined;
  /** The name in the TLS handshake. Unset sends the target's own, which an IP address lacks. */
  serverName?: string;
  verifyTls: boolean;
  method: string;
  path: string;
  expect: string;
  body: string;
  timeout: number;
}

export interface ProbeResult {
  /** Absent when the check passed. */
  cause?: Cause;
  status?: number;
  latency: number;
}

/** The ways to try one target. None of them rejects. */
export interface Probe {
  /** Nothing rules out that the app serves one connection at a time, and that an idle one keeps it from answering. */
  readonly mayServeOneConnection: boolean;
  /** The IP address to which it last connected from here. */
  readonly lastIp: string | undefined;
  /** Sends the request from here. Gives nothing if the problem was on this side, which says nothing about the target. */
  run(): Promise<ProbeResult | undefined>;
  /** Has Caddy send it, with the transport of real traffic. Gives nothing if Caddy cannot be asked to. */
  runThroughCaddy(): Promise<ProbeResult | undefined>;
  /** Tries a new connection and sends nothing. Resolves once the machine accepts or refuses it, and otherwise never. */
  connect(): Promise<void>;
  /** Gives up whatever is under way. */
  abort(): void;
  close(): void;
}

/**
 * With `onHangUp`, a connection is held open between requests if the app can spare one. It is called when that
 * connection ends and no other can be had, often the first sign that the app has died.
 */
export type OpenProbe = (spec: ProbeSpec, onHangUp?: () => void) => Probe;

/** Caddy has the last word. Where it only agrees, the probe's own account is kept, since it has the details. */
export function lastWord(own: ProbeResult | undefined, caddy: ProbeResult | undefined): ProbeResult | undefined {
  const agrees = own?.cause && !own.status && own.cause.kind === caddy?.cause?.kind;
  return agrees ? own : (caddy ?? own);
}

/** Checks a target once, and asks Caddy before it says that the check failed. */
export async function checkOnce(openProbe: OpenProbe, spec: ProbeSpec): Promise<ProbeResult | undefined> {
  const probe = openProbe(spec);
  try {
    const own = await probe.run();
    return own?.cause ? lastWord(own, await probe.runThroughCaddy()) : own;
  } finally {
    probe.close();
  }
}
