import { z } from 'zod';
import { PROVIDER_NAMES } from '../../core/certificates/dns-providers.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Actions } from '../../core/chat/actions.ts';
import { type Caller, type Command, command, type Result } from '../../core/chat/command.ts';
import { type Clock, SECOND } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { CaddyNode } from '../../core/nodes/node.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { featureOf, type Upgrade, UpgradeFailed } from '../../core/nodes/upgrade.ts';
import type { Reply } from '../../core/reply.ts';
import { formatDuration } from '../../core/text/format.ts';
import { listOf, wordFrom } from '../../core/text/values.ts';
import { option, optional } from '../arguments.ts';
import { findNode, knownNode } from '../node/arguments.ts';
import { awaitingRestart, bindingOf, failed, manual, needless, previewOf, upgraded } from './upgrade-replies.ts';

const PLUGINS = ['waf', 'ratelimit', ...PROVIDER_NAMES];
const PROGRESS_INTERVAL = 30 * SECOND;

export const edgeUpgrade = (changes: Changes, nodes: Nodes, actions: Actions, clock: Clock): Command => {
  const nodeNamed = (name = nodes.all()[0]?.name ?? LOCAL_NODE): CaddyNode => findNode(nodes, name);

  /** Adds the command that was refused, if there was one, and a button that runs it. */
  function offeringRetry(retry: string | undefined, result: Result): Result {
    const refused = retry === undefined ? undefined : actions.find(retry);
    if (refused?.kind !== 'run') return result;
    const { command, args = {}, previews } = refused;
    const { fields = [], buttons = [] } = result.reply;
    const reply: Reply = {
      ...result.reply,
      fields: [...fields, { name: 'Was refused', value: [command, ...Object.values(args)].join(' ') }],
      buttons: [{ label: 'Run it now', style: 'primary', command, args, previews }, ...buttons],
    };
    return { ...result, reply };
  }

  /** The binary has it all, but may have been put in place after Caddy started. */
  async function checkRunning(node: CaddyNode, version: string, plugins: readonly string[]): Promise<Result> {
    const running = await node.features.refresh();
    const lacking = running && ['native_h2c' as const, ...plugins.map(featureOf)].some((one) => !running.has(one));
    return lacking ? awaitingRestart(version) : needless(version, plugins);
  }

  async function carryOut(node: CaddyNode, upgrade: Upgrade, { origin, progress }: Caller): Promise<Result> {
    if (origin.approved?.[0] !== bindingOf(upgrade))
      throw new Refusal('conflict', 'Caddy or this machine has just changed. Ask for the upgrade again.');
    const steps = stepsWithTime(progress, clock);
    try {
      const version = await upgrade.run(steps.show).finally(steps.end);
      // The config is rendered for what Caddy can do, which has just changed.
      await node.features.refresh();
      await changes.reconcile([node]);
      return upgraded(upgrade, version, node.status().reason);
    } catch (error) {
      if (error instanceof UpgradeFailed) return failed(upgrade, error);
      throw error;
    }
  }

  return command({
    name: 'edge upgrade',
    help: 'Get a newer Caddy, or one with more plugins',
    role: 'admin',
    available: () => nodes.all().length > 0,
    args: {
      with: {
        ...option(listOf(wordFrom(PLUGINS)), 'Plugins to add, with commas: waf, ratelimit or a DNS provider'),
        label: 'Plugins',
        question: 'Which plugin should Caddy get?',
        complete: () => PLUGINS,
      },
      node: { ...optional(knownNode(nodes)), help: 'The node, if not the local one', listed: () => !nodes.onlyLocal },
      retry: option(z.string(), 'Set by the button on a refusal: the command to offer afterwards'),
    },
    async approval({ with: plugins = [], node }) {
      const plan = await nodeNamed(node).upgrader.plan(plugins);
      return plan.kind === 'automatic' ? previewOf(plan) : undefined;
    },
    async run({ with: plugins = [], node: name, retry }, caller) {
      const node = nodeNamed(name);
      const plan = await node.upgrader.plan(plugins);
      if (plan.kind === 'manual')
        return offeringRetry(retry, manual(plan.steps, nodes.onlyLocal ? undefined : node.name));
      const result = await (plan.kind === 'automatic'
        ? carryOut(node, plan, caller)
        : checkRunning(node, plan.version, plugins));
      return result.failed ? result : offeringRetry(retry, result);
    },
  });
};

/** A step can take minutes, so it is shown again with the time so far. */
function stepsWithTime(progress: Caller['progress'], clock: Clock): { show(step: string): void; end(): void } {
  const started = clock.now();
  let cancel = (): void => {};
  function show(step: string): void {
    cancel();
    const elapsed = clock.now() - started;
    progress({ status: 'info', title: `${step}…`, footer: elapsed < SECOND ? undefined : formatDuration(elapsed) });
    cancel = clock.after(PROGRESS_INTERVAL, () => show(step));
  }
  return { show, end: () => cancel() };
}
