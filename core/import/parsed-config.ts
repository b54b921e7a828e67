import type { z } from 'zod';
import type { groupSchema } from '../model/group.ts';
import type { hostSchema } from '../model/host-schema.ts';
import type { Wildcard } from '../model/wildcard.ts';
import type { Button } from '../reply.ts';

/** Something that does not come over. The words never quote a value from the source, which may be a credential. */
export interface ImportWarning {
  why: string;
  /** False only if it is known to bear neither on who gets in nor on the app's headers. Otherwise its host is disabled. */
  protects: boolean;
}

export type ParsedGroup = Omit<z.input<typeof groupSchema>, 'name'>;

export type ParsedUser = { name: string } & ({ hash: string } | { password: string });

/** The certificate of a wildcard block, such as `{ domain: '*.example.com', tls: 'dns', provider: 'cloudflare' }`. */
export type ParsedWildcard = Pick<Wildcard, 'domain' | 'tls'> & Partial<Wildcard>;

/** One site of another proxy, in Gatehouse's terms. Nothing in it has been validated. */
export interface ParsedSite {
  names: string[];
  /** Without `tls`, each name gets the mode that `/host add` would give it. */
  settings: Partial<Omit<z.output<typeof hostSchema>, 'domain' | 'aliases' | 'group' | 'routes'>>;
  /** The names that it covers share this certificate, and `settings.tls` holds for the rest. Its provider need not be set up. */
  wildcard?: ParsedWildcard;
  upstream?: ParsedGroup;
  routes: { path: string; strip: boolean; upstream: ParsedGroup }[];
  users: ParsedUser[];
  /** The servers that its DNS challenge asked. Here they belong to the provider. */
  resolvers?: string[];
  /** Request header rules that repeat what Caddy does, except that it would pass on a trusted proxy's value. */
  rulesBehindProxy?: string[];
  /** Whether the other proxy trusted one in front of it. */
  wasBehindProxy?: boolean;
  warnings: ImportWarning[];
}

/** What every importer gives. */
export interface ParsedConfig {
  sites: ParsedSite[];
  /** Those that belong to no site. One that protects disables them all. */
  warnings: ImportWarning[];
}

/** Why a host that was found is not imported at all. */
export interface SkippedHost {
  host: string;
  why: string;
  /** Gets Caddy what the host needs. */
  remedy?: Button | undefined;
}

export function emptySite(names: string[]): ParsedSite {
  return { names, settings: {}, routes: [], users: [], warnings: [] };
}

export function protectionWarning(why: string): ImportWarning {
  return { why, protects: true };
}

export function harmlessWarning(why: string): ImportWarning {
  return { why, protects: false };
}

export const REFUSES_ALL = protectionWarning('It refuses every request.');

/** Gatehouse too refuses a name that it does not know, so a site that only did that is no loss. */
export function servesAnything({ upstream, settings, warnings }: ParsedSite): boolean {
  const answers = upstream ?? settings.redirect ?? settings.path_responses ?? settings.path_redirects;
  return Boolean(answers) || warnings.some(({ why }) => why !== REFUSES_ALL.why);
}
