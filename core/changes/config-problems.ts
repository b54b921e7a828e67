import type { OngoingAlerts } from '../alerts/ongoing.ts';
import type { State } from '../model/state.ts';
import type { CaddyNode } from '../nodes/node.ts';
import type { Nodes } from '../nodes/nodes.ts';
import type { Button } from '../reply.ts';
import type { PartStatus } from '../status.ts';
import type { NodeGuards } from './node-guards.ts';

const TITLE = 'Part of the stored config cannot work here';
const ALERT = 'edge unworkable';

/** While nothing is edited, a listener can move onto a target, and Caddy can lose a module. */
export class ConfigProblems {
  #problems: string[] = [];
  #remedy: Button | undefined;
  #checked = new Set<CaddyNode>();

  constructor(
    private readonly nodes: Nodes,
    private readonly guards: NodeGuards,
    private readonly ongoing: OngoingAlerts,
  ) {}

  /** There are problems, or a node is new or could not be asked. */
  get unsettled(): boolean {
    return this.#problems.length > 0 || this.nodes.all().some((node) => !this.#checked.has(node));
  }

  async check(state: State): Promise<void> {
    const asked = this.nodes.all();
    const byNode = await this.guards.problemsOf(state);
    this.#checked = new Set(asked.filter(({ name }) => byNode.has(name)));
    this.#problems = [
      ...this.guards.unserved(state),
      ...[...byNode].flatMap(([name, refusals]) =>
        refusals.map(({ message }) => (this.nodes.onlyLocal ? message : `On ${name}: ${message}`)),
      ),
    ];
    this.#remedy = [...byNode.values()]
      .flat()
      .flatMap(({ buttons }) => buttons)
      .find(({ remedy }) => remedy);
    const buttons = this.#remedy && [this.#remedy];
    const reply = { status: 'error', title: TITLE, text: this.#problems.join('\n'), buttons } as const;
    if (this.#problems.length > 0) this.ongoing.raise(ALERT, { kind: 'edge', reply });
    else if (!this.unsettled) this.ongoing.clear(ALERT);
  }

  status(): PartStatus[] {
    if (this.#problems.length === 0) return [];
    const button = this.#remedy ?? { label: 'Hosts', command: 'host list' };
    return [{ part: 'config', name: TITLE, state: 'down', detail: this.#problems.join('\n'), button }];
  }
}
