import { Refusal } from '../errors.ts';
import type { Edit } from '../model/edits.ts';
import type { RemoteNode } from '../model/node.ts';
import { editsOn, stateOn } from '../model/placement.ts';
import { EMPTY_STATE, type State } from '../model/state.ts';
import { LOCAL_NODE } from '../model/values/node-address.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import { shortList } from '../text/format.ts';
import { type Guard, refusalsOf } from './guards.ts';

/** The guards that depend on one node's Caddy or machine. They see only that node's part of the state. */
export type GuardsOf = (node: CaddyNode, state: State) => readonly Guard[];

/** Holds each node to its own guards, and names those that refuse. */
export class NodeGuards {
  constructor(
    private readonly nodes: Nodes,
    private readonly guardsOf: GuardsOf,
  ) {}

  readonly guard: Guard = async (edits, next, previous) => {
    this.#refuseUnserved(edits);
    const changed = new Set(edits.flatMap(({ kind, key }) => (kind === 'node' ? key : [])));
    const staying = this.nodes.all().filter(({ name }) => !changed.has(name));
    const joining = [...changed].flatMap((name) => next.node.get(name) ?? []);
    const refusals = await Promise.all([
      ...staying.map((node) => this.#refusalOn(node, previous, next, edits)),
      // A restore or an undo must work while a node is away. What it cannot do is reported once it is back.
      ...joining.map((entity) =>
        this.nodes.withCandidate(entity, async (node) => {
          const found = await this.#refusalOn(node, EMPTY_STATE, next);
          return found?.refusal.failure === 'unavailable' && !(await node.features.known()) ? undefined : found;
        }),
      ),
    ]);
    this.#throwFirst(refusals.filter((refusal) => refusal !== undefined));
  };

  /** Refuses a new node that is not known to be able to serve its hosts. */
  async admit(entity: RemoteNode, next: State): Promise<void> {
    const refusal = await this.nodes.withCandidate(entity, (node) => this.#refusalOn(node, EMPTY_STATE, next));
    if (refusal) this.#throwFirst([refusal]);
  }

  /** Why these guards would refuse what is stored already, by node. A node that never answered is left out. */
  async problemsOf(state: State): Promise<Map<string, Refusal[]>> {
    const found = await Promise.all(
      this.nodes.all().map(async (node): Promise<[string, Refusal[]][]> => {
        if (!(await node.features.refresh())) return [];
        const refusals = await refusalsOf(this.guardsOf(node, state), stateOn(state, node.name));
        return [[node.name, refusals]];
      }),
    );
    return new Map(found.flat());
  }

  /** Hosts that are placed only on the local node, while that is off. */
  unserved(state: State): string[] {
    const domains = [...state.host.values()].flatMap((host) => (this.#isUnserved(host.nodes) ? host.domain : []));
    return domains.length > 0 ? [`Nothing serves ${shortList(domains)}: ${LOCAL_IS_OFF}`] : [];
  }

  #refuseUnserved(edits: readonly Edit[]): void {
    for (const { kind, key, before, after } of edits)
      if (kind === 'host' && after && this.#isUnserved(after.nodes) && !this.#isUnserved(before?.nodes ?? []))
        throw new Refusal('conflict', `Nothing would serve ${key}: ${LOCAL_IS_OFF}`);
  }

  #isUnserved(names: readonly string[]): boolean {
    return !this.nodes.get(LOCAL_NODE) && names.length > 0 && names.every((name) => name === LOCAL_NODE);
  }

  async #refusalOn(
    node: CaddyNode,
    previous: State,
    next: State,
    all?: readonly Edit[],
  ): Promise<NodeRefusal | undefined> {
    const { name } = node;
    const edits = editsOn(previous, next, name, all);
    try {
      for (const guard of this.guardsOf(node, next)) await guard(edits, stateOn(next, name), stateOn(previous, name));
      return undefined;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return { name, refusal: error };
    }
  }

  #throwFirst(refusals: readonly NodeRefusal[]): void {
    const refusal = refusals[0]?.refusal;
    if (!refusal) return;
    const names = refusals.flatMap((other) => (other.refusal.message === refusal.message ? other.name : []));
    if (this.nodes.onlyLocal && names.every((name) => name === LOCAL_NODE)) throw refusal;
    throw new Refusal(refusal.failure, `On ${shortList(names)}: ${refusal.message}`, refusal.buttons);
  }
}

interface NodeRefusal {
  name: string;
  refusal: Refusal;
}

const LOCAL_IS_OFF = 'its only node is local, and GATEHOUSE_LOCAL_NODE is off.';
