import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import { answerWithin, type Clock, MINUTE, SECOND } from '../clock.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { isOurs } from '../nodes/storage.ts';
import type { KeyValueStore } from '../storage.ts';

export type Sharing = 'shared' | 'separate' | 'unknown';

/** What one node showed. Either may be missing. */
interface Evidence {
  /** The last marker that was written into its storage, through whichever node. */
  marker: string | undefined;
  /** The root of its own CA, which Caddy keeps in its storage. */
  root: string | undefined;
}

const FINDINGS = 'storage sharing';
const RECHECK = 5 * MINUTE;
const TIMEOUT = 2 * SECOND;

/**
 * Finds out which nodes keep their certificates in one place. Equal paths and equal files prove nothing, as either may be a
 * copy. So each node is given a new marker, and those that then read the same one share.
 */
export class StorageSharing {
  readonly #oneAtATime = pLimit(1);
  /** By pair of nodes. What was last found of a node stands while it is away, also across a restart. */
  #findings: Record<string, Sharing>;
  #checked = { nodes: '', at: 0 };

  constructor(
    private readonly nodes: Pick<Nodes, 'all'>,
    private readonly kv: KeyValueStore,
    private readonly clock: Clock,
  ) {
    this.#findings = JSON.parse(kv.get(FINDINGS) ?? '{}') as Record<string, Sharing>;
  }

  between(one: string, other: string): Sharing {
    return one === other ? 'shared' : (this.#findings[pairOf(one, other)] ?? 'unknown');
  }

  /** `shared` only if every two of them share, and `separate` if any two do not. */
  among(names: readonly string[]): Sharing {
    const found = pairsOf(names).map(([one, other]) => this.between(one, other));
    return found.includes('separate') ? 'separate' : found.includes('unknown') ? 'unknown' : 'shared';
  }

  /** The names, with those that are known to share put together. */
  groups(names: readonly string[]): string[][] {
    const groups: string[][] = [];
    for (const name of names) {
      const group = groups.find((members) => members.some((member) => this.between(member, name) === 'shared'));
      if (group) group.push(name);
      else groups.push([name]);
    }
    return groups;
  }

  /** Checks if a node has come or gone since the last check, or if that is some minutes old. */
  refresh(): Promise<void> {
    return this.#oneAtATime(async () => {
      const { nodes, at } = this.#checked;
      if (nodes !== this.#conditions() || this.clock.now() - at >= RECHECK) await this.#check();
    });
  }

  check(): Promise<void> {
    return this.#oneAtATime(() => this.#check());
  }

  async #check(): Promise<void> {
    const all = this.nodes.all();
    this.#checked = { nodes: this.#conditions(), at: this.clock.now() };
    const ours = all.filter(isOurs);
    const evidence = await this.#gather(ours.length > 1 ? ours : []);
    const findings = Object.fromEntries(
      pairsOf(all.map(({ name }) => name)).map(([one, other]) => [
        pairOf(one, other),
        judge(evidence.get(one), evidence.get(other)) ?? this.between(one, other),
      ]),
    );
    if (JSON.stringify(findings) !== JSON.stringify(this.#findings)) this.kv.set(FINDINGS, JSON.stringify(findings));
    this.#findings = findings;
  }

  /** Leaves out the nodes that do not answer. */
  async #gather(nodes: readonly CaddyNode[]): Promise<Map<string, Evidence>> {
    const asked = await Promise.all(
      nodes.map(async (node) => {
        const marker = randomUUID();
        const [root, written] = await Promise.all([
          this.#inTime(node.api.localRoot()),
          this.#inTime(node.storage?.writeMarker(marker).then(() => marker)),
        ]);
        return { node, root, written };
      }),
    );
    const fresh = asked.map(({ written }) => written);
    const answers = asked
      .filter(({ root, written }) => root ?? written)
      .map(async ({ node, root }): Promise<[string, Evidence]> => {
        const read = await this.#inTime(node.storage?.readMarker());
        return [node.name, { root, marker: fresh.includes(read) ? read : undefined }];
      });
    return new Map(await Promise.all(answers));
  }

  async #inTime(answer: Promise<string> | undefined): Promise<string | undefined> {
    return answer && answerWithin(this.clock, TIMEOUT, answer);
  }

  #conditions(): string {
    return this.nodes
      .all()
      .map((node) => `${node.name} ${node.status().condition} ${node.status().since}`)
      .join();
  }
}

/** Nothing unless both answered. The same root does not show that they share, since it may have been copied. */
function judge(one: Evidence | undefined, other: Evidence | undefined): Sharing | undefined {
  if (!one || !other) return undefined;
  const otherRoot = one.root && other.root && one.root !== other.root;
  if (!one.marker || !other.marker) return otherRoot ? 'separate' : 'unknown';
  if (one.marker !== other.marker) return 'separate';
  // The directory is shared, but one of the Caddys may not be using it.
  return otherRoot ? 'unknown' : 'shared';
}

export function pairsOf(names: readonly string[]): [string, string][] {
  return names.flatMap((one, index) => names.slice(index + 1).map((other): [string, string] => [one, other]));
}

function pairOf(one: string, other: string): string {
  return [one, other].sort().join(' ');
}
