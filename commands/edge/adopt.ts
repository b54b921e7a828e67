import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { Refusal } from '../../core/errors.ts';
import type { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import type { ImportPlan, Imports } from '../../core/import/imports.ts';
import { stepsAfter } from '../../core/import/next-steps.ts';
import { importData, importRows, importSummary } from '../../core/import/report.ts';
import { hostsByEveryName, namesOf } from '../../core/model/host-lookup.ts';
import { stateOn } from '../../core/model/placement.ts';
import { inspectForUser, type RunningConfig, refuseUnreachable } from '../../core/nodes/caddy-api.ts';
import { withAddresses } from '../../core/nodes/dial-files.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { adoptButton } from '../../core/nodes/wording.ts';
import { count, sentences } from '../../core/text/format.ts';
import { onOrOff, optional } from '../arguments.ts';
import { findNode, knownNode } from '../node/arguments.ts';
import { edgeResult } from './status.ts';

export const edgeAdopt = (
  changes: Changes,
  imports: Imports,
  importers: Importers,
  containerNames: ContainerNames,
  nodes: Nodes,
): Command => {
  async function planOf(node: CaddyNode, running: RunningConfig, wanted = true): Promise<ImportPlan> {
    if (!wanted || running.owner !== 'foreign') return imports.preview({ sites: [], warnings: [] });
    // It may be the config of an earlier installation, in which some groups were swapped.
    const json = await withAddresses(running.json, node.dialDirectory).catch(refuseUnreachable);
    const config = await importers.caddyJson(json, node.listeners);
    // A remote node looks names up for the checks too.
    const checksFindNames = node.runsChecks() || node.link;
    return imports.preview(
      checksFindNames ? config : await containerNames.withCheckWarnings(config),
      // Its upstreams are as that machine sees them, and its sites may be private.
      nodes.all().length > 1 ? [node.name] : [],
    );
  }

  return command({
    name: 'edge adopt',
    help: 'Take over a Caddy that runs a config Gatehouse did not write',
    role: 'admin',
    confirm: 'slip',
    available: () => nodes.all().some(isForeign),
    args: {
      import: optional({
        ...onOrOff('Import the sites that it serves. On unless you say otherwise'),
        question: 'Should its sites be imported?',
      }),
      node: { ...optional(knownNode(nodes, isForeign)), help: 'The node, if several wait for adoption' },
    },
    async approval(args) {
      const node = nodeToAdopt(nodes, args.node);
      const own = stateOn(changes.state, node.name);
      const running = await inspectForUser(node.api);
      if (running.owner !== 'foreign') return undefined;
      const plan = await planOf(node, running, args.import);
      const arriving = new Set(plan.hosts.flatMap(({ host }) => namesOf(host)));
      const lost = running.sites().filter((site) => !hostsByEveryName(own).has(site) && !arriving.has(site));
      const importing = plan.hosts.length > 0;
      return {
        bindings: [running.fingerprint, plan.fingerprint],
        reply: {
          status: 'warning',
          title: nodes.onlyLocal ? "Replace Caddy's config?" : `Replace the config of ${node.name}?`,
          text: sentences(
            `Caddy will serve Gatehouse's ${count(own.host.size, 'host')}`,
            importing && `and ${plan.hosts.length} imported from it`,
            'instead. Its admin listener stays as it is, and a copy of the old config is kept.',
            args.import !== false && importSummary(plan),
          ),
          rows: [...lost.map((site) => ({ icon: '➖', text: `Stop serving ${site}` })), ...importRows(plan)],
          buttons: importing
            ? [
                {
                  label: 'Without importing…',
                  command: 'edge adopt',
                  args: { import: 'off', ...(nodes.onlyLocal ? {} : { node: node.name }) },
                },
              ]
            : [],
        },
      };
    },
    async run(args, { origin }) {
      const node = nodeToAdopt(nodes, args.node);
      const plan = await planOf(node, await inspectForUser(node.api), args.import);
      // A change waits while Caddy is foreign, so the hosts go live in the very load that replaces the old sites.
      const { change } = await imports.apply(plan, origin);
      const [approved] = origin.approved ?? [];
      await (approved ? changes.adopt(node, approved) : changes.reconcile([node]));
      const { reply, data } = edgeResult(changes.state, nodes);
      const text =
        change &&
        sentences(`Imported ${count(plan.hosts.length, 'host')} as change #${change.id}.`, importSummary(plan));
      return {
        data: { ...data, change: change?.id ?? null, ...importData(plan) },
        reply: {
          ...reply,
          text,
          rows: [...(reply.rows ?? []), ...importRows(plan, true)],
          buttons: [...stepsAfter(plan), ...(reply.buttons ?? [])],
        },
        failed: node.status().condition !== 'live',
      };
    },
  });
};

function isForeign(node: CaddyNode): boolean {
  return node.status().condition === 'foreign';
}

function nodeToAdopt(nodes: Nodes, name: string | undefined): CaddyNode {
  if (name) return findNode(nodes, name);
  const foreign = nodes.all().filter(isForeign);
  if (foreign.length > 1)
    throw new Refusal(
      'usage',
      'Several nodes wait for adoption. Pick one.',
      foreign.map(({ name }) => ({ ...adoptButton(nodes, name), label: name })),
    );
  const node = foreign[0] ?? nodes.all()[0];
  if (!node) throw new Refusal('conflict', 'There is no node to adopt.');
  return node;
}
