import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type Missing, missingFor } from '../certificates/missing.ts';
import type { ChangeResult, Changes } from '../changes/changes.ts';
import type { Origin } from '../chat/request.ts';
import type { Clock } from '../clock.ts';
import { distinct, groupBy } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { diff, fingerprint } from '../model/edits.ts';
import { hostFor, namesOf } from '../model/host-lookup.ts';
import { EMPTY_STATE, type Plan, type State, type StateEntry, withEntries } from '../model/state.ts';
import { wildcardOver } from '../model/values/domain.ts';
import type { Wildcard } from '../model/wildcard.ts';
import type { Features } from '../nodes/features.ts';
import type { HashPassword } from '../security/logins.ts';
import { mapInSlices, yieldIfMany } from '../slices.ts';
import { shortList } from '../text/format.ts';
import type { Vault } from '../vault.ts';
import { expiryWarnings } from './certificates.ts';
import { convertSites, type ImportedHost } from './convert.ts';
import {
  harmlessWarning,
  type ImportWarning,
  type ParsedConfig,
  type ParsedUser,
  protectionWarning,
  type SkippedHost,
} from './parsed-config.ts';

/** What an import would do to the state as it is now. */
export interface ImportPlan {
  hosts: ImportedHost[];
  /** The shared certificates that come with the hosts, and what each still needs. */
  wildcards: { wildcard: Wildcard; missing: Missing | undefined }[];
  conflicts: string[];
  skipped: SkippedHost[];
  /** Those that belong to no host. */
  warnings: ImportWarning[];
  /** Whether this Caddy can be told of a proxy in front. */
  canTrustProxies: boolean;
  /** Of the edits without their hashes, which come out differently each time. */
  fingerprint: string;
}

/** Adds what an importer found to the state. It never changes or removes what is there. */
export class Imports {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'preview' | 'apply'>,
    private readonly hashPassword: HashPassword,
    private readonly vault: Vault,
    private readonly features: Pick<Features, 'known'>,
    private readonly clock: Pick<Clock, 'now'>,
  ) {}

  /** The hosts go to these nodes, or to all. */
  async preview(config: ParsedConfig, nodes: string[] = []): Promise<ImportPlan> {
    const { state } = this.changes;
    const { hosts: candidates, conflicts, skipped, names } = await convertSites(state, config);
    const placed = await mapInSlices(candidates, (imported) => ({ ...imported, host: { ...imported.host, nodes } }));
    const passed = await this.#withoutInvalid(placed, skipped);
    const served = new Set([...conflicts, ...passed.flatMap(({ host }) => namesOf(host))]);
    const unserved = distinct(names).filter((name) => !served.has(name));
    const hosts = await mapInSlices(withoutOpenWildcards(passed, unserved), (imported) => ({
      ...imported,
      warnings: [...imported.warnings, ...expiryWarnings(state, imported.host, this.clock.now())],
    }));
    const warnings = [...config.warnings, ...existingWildcardWarnings(state, unserved)];
    const edits = await this.changes.preview(adding(hosts));
    const features = await this.features.known();
    const wildcards = distinct(hosts.flatMap(({ wildcard }) => wildcard ?? [])).map((wildcard) => ({
      wildcard,
      missing: missingFor(state, wildcard, features),
    }));
    const canTrustProxies = features?.has('trusted_proxies') ?? false;
    const plan = { hosts, wildcards, conflicts, skipped, warnings, canTrustProxies, fingerprint: fingerprint(edits) };
    await yieldIfMany(edits.length);
    return plan;
  }

  /** One change, provided that this merge is the one that was approved. */
  async apply(plan: ImportPlan, origin: Origin): Promise<ChangeResult> {
    if (plan.hosts.length > 0 && !origin.approved?.includes(plan.fingerprint))
      throw new Refusal('conflict', 'Something else changed after this was approved. Ask again for a fresh preview.');
    await yieldIfMany(plan.hosts.length);
    const add = adding(plan.hosts, await this.#sealedHashes(plan.hosts));
    // Nothing but additions, so a name that was taken meanwhile shows as another edit and is refused.
    const additions = diff(EMPTY_STATE, add(EMPTY_STATE));
    return this.changes.apply(add, { ...origin, approved: [fingerprint(additions)] });
  }

  /** Halves the list until each host that breaks a rule stands alone, so a clean import is checked once. */
  async #withoutInvalid(hosts: ImportedHost[], skipped: SkippedHost[]): Promise<ImportedHost[]> {
    try {
      await this.changes.preview(adding(hosts));
      return hosts;
    } catch (error) {
      const [first, second] = hosts;
      if (!(error instanceof Refusal) || !first) throw error;
      if (!second) {
        const remedy = error.buttons.find((button) => button.remedy);
        skipped.push(...namesOf(first.host).map((host) => ({ host, why: error.message, remedy })));
        return [];
      }
      // A preview that is refused may not have waited for anything, and there can be thousands.
      await yieldToEventLoop();
      const half = hosts.length >> 1;
      const early = await this.#withoutInvalid(hosts.slice(0, half), skipped);
      return [...early, ...(await this.#withoutInvalid(hosts.slice(half), skipped))];
    }
  }

  /** Hashing is slow, so a user whom many hosts share is hashed once. */
  async #sealedHashes(hosts: ImportedHost[]): Promise<Map<ParsedUser, string>> {
    const sealed = new Map<ParsedUser, string>();
    for (const user of new Set(hosts.flatMap(({ users }) => users)))
      sealed.set(user, this.vault.seal('hash' in user ? user.hash : await this.hashPassword(user.password)));
    return sealed;
  }
}

function adding(hosts: readonly ImportedHost[], hashes?: ReadonlyMap<ParsedUser, string>): Plan {
  const entries = hosts.flatMap(({ host, groups, users, wildcard }): StateEntry[] => {
    const login = { users: users.map((user) => ({ name: user.name, hash: hashes?.get(user) ?? '' })) };
    return [
      { kind: 'host', key: host.domain, value: host },
      ...groups.map((group): StateEntry => ({ kind: 'group', key: group.name, value: group })),
      ...(wildcard ? [{ kind: 'wildcard', key: wildcard.domain, value: wildcard } as const] : []),
      ...(host.auth === 'basic' ? [{ kind: 'login', key: host.domain, value: login } as const] : []),
    ];
  });
  return (state) => withEntries(state, entries);
}

/** An import changes no host that is here, so all that it can do about these is to say so. */
function existingWildcardWarnings(state: State, unserved: string[]): ImportWarning[] {
  return unserved
    .filter((name) => hostFor(state, name)?.enabled)
    .map((name) => harmlessWarning(`The rules of ${name}: your host ${wildcardOver(name)} answers for that name.`));
}

/** A wildcard answers for the names that stay behind, without the rules that they had. */
function withoutOpenWildcards(hosts: ImportedHost[], unserved: string[]): ImportedHost[] {
  const below = groupBy(unserved, wildcardOver);
  return hosts.map((imported) => {
    const exposed = namesOf(imported.host).flatMap((name) => below.get(name) ?? []);
    if (exposed.length === 0) return imported;
    const warning = protectionWarning(`The rules of ${shortList(exposed)}, which this wildcard would answer for.`);
    return { ...imported, host: { ...imported.host, enabled: false }, warnings: [...imported.warnings, warning] };
  });
}
