import { Refusal } from '../errors.ts';
import type { State } from '../model/state.ts';
import type { FileDialing } from './dial-files.ts';
import type { OutOfRotation } from './rotation.ts';
import type { AcceptedNames } from './server-name.ts';

/** Caddy read the config and said no. It still runs the one before. */
export class CaddyRefused extends Error {}

/** Caddy could not be asked. Trying again may work. */
export class CaddyUnreachable extends Error {}

/** All that changes in a node's config while Gatehouse runs. Never modified, so what is rendered from it can be cached. */
export interface RenderInput {
  readonly state: State;
  /** A single address is banned by a file, but a range is part of the config. */
  readonly bannedRanges: readonly string[];
  /** Addresses that no group holds, but whose requests Caddy is to go on counting, and that it may be asked to check. */
  readonly draining: readonly string[];
  readonly outOfRotation: OutOfRotation;
  /** The addresses to which Caddy is to keep no idle connection, if any. */
  readonly withoutKeepAlive?: ReadonlySet<string>;
  readonly acceptedNames?: AcceptedNames;
  /** Absent until the node's first swap without a reload. */
  readonly dialing?: FileDialing;
}

/** The config that Caddy was running when it was asked. */
export interface RunningConfig {
  /** `foreign` serves something, and this installation did not write it. */
  owner: 'gatehouse' | 'nobody' | 'foreign';
  /** The config as Caddy shows it. */
  json: string;
  /** A hash of the whole, to which an approval can be bound. */
  fingerprint: string;
  /** A hash of the part that a load replaces. */
  configHash: string;
  /** The `configHash` that Caddy would show after loading this. */
  hashOf(input: RenderInput): Promise<string>;
  /** Loads another in its place, keeping Caddy's admin listener as it is. */
  replaceWith(input: RenderInput): Promise<void>;
  /** Saves it with secrets masked, and resolves to the file's path. */
  saveCopy(): Promise<string>;
  sites(): string[];
}

/** Caddy's admin API. Each call throws one of the two errors above when it fails. */
export interface CaddyApi {
  /** An input that is about to be loaded is rendered while Caddy answers. */
  inspect(upcoming?: RenderInput): Promise<RunningConfig>;
  /** Caddy's counters for each upstream, by `host:port`. */
  upstreams(): Promise<Map<string, PoolEntry>>;
  /** Turns a Caddyfile into Caddy's JSON, and changes nothing. */
  adapt(caddyfile: string): Promise<string>;
  /** The root certificate of its own CA, in PEM. */
  localRoot(): Promise<string>;
}

/** For a command that cannot go on without Caddy. */
export function inspectForUser(api: CaddyApi): Promise<RunningConfig> {
  return api.inspect().catch(refuseUnreachable);
}

export function refuseUnreachable(error: unknown): never {
  throw error instanceof CaddyUnreachable
    ? new Refusal('unavailable', `Caddy is unreachable: ${error.message}.`)
    : error;
}

/** Caddy's counters for one address. */
export interface PoolEntry {
  requests: number;
  fails: number;
}
