import { groupBy } from '../collections.ts';
import { Refusal } from '../errors.ts';
import { wildcardOver } from '../routing/domain.ts';
import { namesOf } from '../routing/usage.ts';
import type { HashPassword } from '../security/logins.ts';
import type { Applied, Changes } from '../state/changes.ts';
import { diff, fingerprint } from '../state/edits.ts';
import type { Origin } from '../state/journal.ts';
import { EMPTY_STATE, type Entry, type Plan, withEntries } from '../state/state.ts';
import { some } from '../text/format.ts';
import type { Vault } from '../vault.ts';
import { type Arrival, sortSites } from './arrivals.ts';
import { type Found, type FoundUser, guarding, type Loss, type Skipped } from './found.ts';

/** What an import would do to the state as it is now. */
export interface Merge {
  arrivals: Arrival[];
  conflicts: string[];
  skipped: Skipped[];
  /** Those that belong to no host. */
  losses: Loss[];
  /** Of the edits without their hashes, which come out differently each time. */
  fingerprint: string;
}

/** Adds what an importer found to the state. It never changes or removes what is there. */
export class Imports {
  constructor(
    private readonly changes: Pick<Changes, 'state' | 'preview' | 'apply'>,
    private readonly hashPassword: HashPassword,
    private readonly vault: Vault,
  ) {}

  async preview({ sites, losses }: Found): Promise<Merge> {
    const { arrivals: candidates, conflicts, skipped, guarded } = sortSites(this.changes.state, sites);
    const passed = await this.#screen(candidates, skipped);
    const unserved = skipped.map(({ host }) => host).filter((name) => guarded.has(name));
    const arrivals = withoutOpenWildcards(passed, unserved);
    const edits = await this.changes.preview(adding(arrivals));
    return { arrivals, conflicts, skipped, losses, fingerprint: fingerprint(edits) };
  }

  /** One change, provided that this merge is the one that was approved. */
  async apply(merge: Merge, origin: Origin): Promise<Applied> {
    if (merge.arrivals.length > 0 && !origin.approved?.includes(merge.fingerprint))
      throw new Refusal('conflict', 'Something else changed after this was approved. Ask again for a fresh preview.');
    const plan = adding(merge.arrivals, await this.#sealedHashes(merge.arrivals));
    // Nothing but additions, so a name that was taken meanwhile shows as another edit and is refused.
    const additions = diff(EMPTY_STATE, plan(EMPTY_STATE));
    return this.changes.apply(plan, { ...origin, approved: [fingerprint(additions)] });
  }

  /** Halves the list until each host that breaks a rule stands alone, so a clean import is checked once. */
  async #screen(arrivals: Arrival[], skipped: Skipped[]): Promise<Arrival[]> {
    try {
      await this.changes.preview(adding(arrivals));
      return arrivals;
    } catch (error) {
      const [first, second] = arrivals;
      if (!(error instanceof Refusal) || !first) throw error;
      if (!second) {
        skipped.push(...namesOf(first.host).map((host) => ({ host, why: error.message })));
        return [];
      }
      const half = arrivals.length >> 1;
      const early = await this.#screen(arrivals.slice(0, half), skipped);
      return [...early, ...(await this.#screen(arrivals.slice(half), skipped))];
    }
  }

  /** Hashing is slow, so a user whom many hosts share is hashed once. */
  async #sealedHashes(arrivals: Arrival[]): Promise<Map<FoundUser, string>> {
    const sealed = new Map<FoundUser, string>();
    for (const user of new Set(arrivals.flatMap(({ users }) => users)))
      sealed.set(user, this.vault.seal('hash' in user ? user.hash : await this.hashPassword(user.password)));
    return sealed;
  }
}

function adding(arrivals: readonly Arrival[], hashes?: ReadonlyMap<FoundUser, string>): Plan {
  const entries = arrivals.flatMap(({ host, groups, users }): Entry[] => {
    const login = { users: users.map((user) => ({ name: user.name, hash: hashes?.get(user) ?? '' })) };
    return [
      { kind: 'host', key: host.domain, value: host },
      ...groups.map((group): Entry => ({ kind: 'group', key: group.name, value: group })),
      ...(host.auth === 'basic' ? [{ kind: 'login', key: host.domain, value: login } as const] : []),
    ];
  });
  return (state) => withEntries(state, entries);
}

/** A wildcard answers for the names that stay behind, without the rules that they had. */
function withoutOpenWildcards(arrivals: Arrival[], unserved: string[]): Arrival[] {
  const below = groupBy(unserved, wildcardOver);
  return arrivals.map((arrival) => {
    const exposed = namesOf(arrival.host).flatMap((name) => below.get(name) ?? []);
    if (exposed.length === 0) return arrival;
    const loss = guarding(`The rules of ${some(exposed)}, which this wildcard would answer for.`);
    return { ...arrival, host: { ...arrival.host, enabled: false }, losses: [...arrival.losses, loss] };
  });
}
