import type { Button } from './reply.ts';

/** Why a request was not carried out. Exit codes and HTTP statuses follow from it. */
export type Failure = 'usage' | 'denied' | 'not-found' | 'conflict' | 'too-large' | 'unavailable';

/** An error meant for the user: the message says what is wrong and what to do, and nothing changed. */
export class Refusal extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    readonly buttons: readonly Button[] = [],
  ) {
    super(message);
  }
}

/** What was sent turned out to hold a secret, so the sender's message is deleted where that is possible. */
export class SecretExposed extends Refusal {
  constructor(message: string) {
    super('conflict', message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = error instanceof Error && 'code' in error ? error.code : undefined;
  return typeof code === 'string' ? code : undefined;
}

/** For the `catch` of a file operation. */
export function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
  return undefined;
}

/** This machine ran out of something. */
export function isResourceExhausted(error: unknown): boolean {
  return /^(EMFILE|ENFILE|ENOBUFS|ENOMEM)$/.test(codeOf(error) ?? '');
}
