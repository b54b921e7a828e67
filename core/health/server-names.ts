import { SECOND } from '../clock.ts';
import { enabledTargets, type Group } from '../model/group.ts';
import { hostsOfGroup } from '../model/host-lookup.ts';
import type { Host } from '../model/host-schema.ts';
import type { State } from '../model/state.ts';
import { sampleName } from '../model/values/domain.ts';
import { keyOn } from '../nodes/journal.ts';
import type { CaddyNode } from '../nodes/node.ts';
import { type Cause, checkOnce, type ProbeResult, type ProbeSpec } from '../nodes/probe.ts';
import { defaultServerName, isHttpsByIp, nameKey } from '../nodes/server-name.ts';
import type { KeyValueStore } from '../storage.ts';
import { checkHostHeader, probeSpec } from './check.ts';
import type { TargetRef } from './subjects.ts';

/** A target, and a name that it could be sent. */
interface Candidate {
  key: string;
  group: Group;
  host: Host;
  address: string;
  name: string;
}

/** A change waits for the answer, so a dark target must not hold it up for long. */
const TIMEOUT_BEFORE_LOAD = 1.5 * SECOND;

/**
 * Finds out whether an HTTPS target that is given by IP address works with its host's name in the handshake, or only
 * without. Caddy cannot try both: a failed attempt loses the request's body. The answers are stored for the next start.
 */
export class ServerNames {
  /** The candidates of the last state that was looked at. */
  #seen = new Set<string>();
  readonly #key: string;

  constructor(
    private readonly node: Pick<CaddyNode, 'name' | 'openProbe' | 'acceptedNames' | 'setAcceptedNames'>,
    private readonly kv: KeyValueStore,
    private readonly failureOf: (target: TargetRef) => Cause | undefined,
  ) {
    this.#key = keyOn(node.name, 'accepted server names');
    node.setAcceptedNames(new Map(JSON.parse(kv.get(this.#key) ?? '[]') as [string, boolean][]));
  }

  /** Tries the targets that a change brings, so that its first visitor is served. */
  async prepare(next: State): Promise<void> {
    const candidates = candidatesIn(next);
    const added = candidates.filter(({ key }) => !this.#seen.has(key));
    this.#seen = new Set(candidates.map(({ key }) => key));
    await this.#learn(next, added, { timeout: TIMEOUT_BEFORE_LOAD });
  }

  /** Tries those that gave no answer yet, or whose handshake now fails. Resolves to whether it learnt anything new. */
  review(state: State): Promise<boolean> {
    const candidates = candidatesIn(state);
    this.#seen = new Set(candidates.map(({ key }) => key));
    const inDoubt = ({ key, group, address }: Candidate): boolean =>
      !this.node.acceptedNames().has(key) || isOfHandshake(this.failureOf({ group: group.name, address }));
    return this.#learn(state, candidates.filter(inDoubt));
  }

  async #learn(state: State, candidates: Candidate[], limits?: Pick<ProbeSpec, 'timeout'>): Promise<boolean> {
    const answers = await Promise.all(
      candidates.map(async ({ key, group, host, address, name }): Promise<[string, boolean][]> => {
        const spec = { ...probeSpec(state, group, address), host: checkHostHeader(state, group, host), ...limits };
        const accepted = await this.#accepts(spec, sampleName(name));
        return accepted === undefined ? [] : [[key, accepted]];
      }),
    );
    const known = this.node.acceptedNames();
    const news = answers.flat().filter(([key, accepted]) => known.get(key) !== accepted);
    if (news.length === 0) return false;
    const names = new Map([...[...known].filter(([key]) => this.#seen.has(key)), ...news]);
    this.node.setAcceptedNames(names);
    this.kv.set(this.#key, JSON.stringify([...names]));
    return true;
  }

  /** Only an answer counts, since the probe fails both ways at a target that only Caddy can talk to. */
  async #accepts(spec: ProbeSpec, name: string): Promise<boolean | undefined> {
    const named = await checkOnce(this.node.openProbe, { ...spec, serverName: name });
    if (named && !named.cause) return true;
    if (!named?.status && !isOfHandshake(named?.cause)) return undefined;
    const unnamed = await checkOnce(this.node.openProbe, { ...spec, serverName: undefined });
    return named?.status || unnamed?.status ? progressOf(named) >= progressOf(unnamed) : undefined;
  }
}

/** Whether another name could mend it. Some servers just hang up at one that they do not know. */
export function isOfHandshake(cause: Cause | undefined): boolean {
  return cause?.kind === 'certificate' || cause?.kind === 'handshake' || cause?.kind === 'closed';
}

/** How far a check got: to a certificate, to an answer, or to the expected one. */
export function progressOf(result: ProbeResult | undefined): number {
  if (result?.status) return result.cause ? 2 : 3;
  return result?.cause?.kind === 'certificate' ? 1 : 0;
}

function candidatesIn(state: State): Candidate[] {
  const groups = [...state.group.values()].filter(
    ({ probe, targets }) => probe && targets.some(({ address }) => isHttpsByIp(address)),
  );
  return groups.flatMap((group) =>
    hostsOfGroup(state, group.name).flatMap((host) => {
      const name = defaultServerName(group, host);
      if (!name) return [];
      return enabledTargets(group).map(({ address }) => ({
        key: nameKey(group, address, name),
        group,
        host,
        address,
        name,
      }));
    }),
  );
}
