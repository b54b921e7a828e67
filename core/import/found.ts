import type { z } from 'zod';
import type { groupSchema, hostSchema } from '../routing/model.ts';

/** Something that does not come over. The words never quote a value from the source, which may be a credential. */
export interface Loss {
  why: string;
  /** It kept visitors out, or may have, so its host comes in disabled. */
  protects?: boolean;
}

export type FoundGroup = Omit<z.input<typeof groupSchema>, 'name'>;

export type FoundUser = { name: string } & ({ hash: string } | { password: string });

/** One site of another proxy, in Gatehouse's terms. Nothing in it has been validated. */
export interface Site {
  names: string[];
  /** Without `tls`, each name gets the mode that `/host add` would give it. */
  settings: Partial<Omit<z.output<typeof hostSchema>, 'domain' | 'aliases' | 'group' | 'routes'>>;
  upstream?: FoundGroup;
  routes: { path: string; strip: boolean; upstream: FoundGroup }[];
  users: FoundUser[];
  losses: Loss[];
}

/** What every importer gives. */
export interface Found {
  sites: Site[];
  /** Those that belong to no site. */
  losses: Loss[];
}

/** Why a host that was found is not imported at all. */
export interface Skipped {
  host: string;
  why: string;
}

export function emptySite(names: string[]): Site {
  return { names, settings: {}, routes: [], users: [], losses: [] };
}

export function guarding(why: string): Loss {
  return { why, protects: true };
}

export function isGuarded({ settings: { allow = [], deny = [], auth = 'off' }, losses }: Site): boolean {
  return allow.length + deny.length > 0 || auth !== 'off' || losses.some(({ protects }) => protects);
}
