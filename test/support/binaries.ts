import { inject } from 'vitest';

export interface CaddyBinary {
  name: string;
  bin: string;
}

declare module 'vitest' {
  interface ProvidedContext {
    caddies: { all: CaddyBinary[]; newest: CaddyBinary; own?: CaddyBinary };
    crowdsec: { root: string; libraries: string } | undefined;
  }
}

const prepared = inject('caddies');

/** Every Caddy to test against, oldest first, for `describe.each`. Never empty. */
export const caddies: CaddyBinary[] = prepared.all;

export const newestCaddy: CaddyBinary = prepared.newest;

/** Missing only outside CI, on a machine that cannot build it. */
export const ownCaddy: CaddyBinary | undefined = prepared.own;
