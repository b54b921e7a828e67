import type { Preview, Result } from '../../core/chat/command.ts';
import type { Upgrade, UpgradeFailed } from '../../core/nodes/upgrade.ts';
import { capitalised, lines, sentences } from '../../core/text/format.ts';

export function bindingOf({ runningVersion, source, checksum, plugins }: Upgrade): string {
  return JSON.stringify([runningVersion, source, checksum, plugins]);
}

export function previewOf(upgrade: Upgrade): Preview {
  const { runningVersion, source, checksum, plugins } = upgrade;
  return {
    bindings: [bindingOf(upgrade)],
    reply: {
      status: 'warning',
      title: `Upgrade Caddy ${runningVersion}?`,
      text: 'The new Caddy checks the running config and starts beside the old one, which finishes its requests. If anything fails, the old one serves on.',
      fields: [
        { name: 'Source', value: source },
        { name: 'Checksum', value: checksum ?? 'None that covers all of it, so you have to trust the source' },
        { name: 'Plugins', value: plugins.join(', ') || 'None' },
      ],
    },
  };
}

export function upgraded({ runningVersion, plugins }: Upgrade, version: string, problem: string | undefined): Result {
  return {
    data: { upgraded: true, version },
    reply: {
      status: problem ? 'warning' : 'ok',
      title: `Upgraded Caddy from ${runningVersion} to ${version}`,
      text: sentences(
        'Gatehouse starts this one from now on.',
        problem && `It does not run the wanted config: ${problem}`,
      ),
      fields: plugins.length > 0 ? [{ name: 'Plugins', value: plugins.join(', ') }] : [],
    },
  };
}

export function failed({ runningVersion }: Upgrade, { message }: UpgradeFailed): Result {
  return {
    data: { upgraded: false, version: runningVersion, reason: message },
    failed: true,
    reply: {
      status: 'error',
      title: 'Caddy was not upgraded',
      text: lines(capitalised(message), `Caddy ${runningVersion} stays in place.`),
    },
  };
}

/** It counts as a failure, so that a script does not go on as if Caddy had been upgraded. */
export function manual(steps: readonly string[], node: string | undefined): Result {
  return {
    data: { upgraded: false, steps },
    failed: true,
    reply: {
      status: 'info',
      title: `How to upgrade ${node ? `Caddy on ${node}` : 'this Caddy'}`,
      text: lines(
        'Gatehouse does not run this Caddy, so it cannot replace it.',
        ...steps.map((step, index) => `${index + 1}. ${step}`),
      ),
    },
  };
}

export function needless(version: string, plugins: readonly string[]): Result {
  return {
    data: { upgraded: false, version },
    reply: {
      status: 'ok',
      title: `Caddy ${version} needs no upgrade`,
      text: plugins.length > 0 ? `It has ${plugins.join(', ')} already.` : 'This Gatehouse knows of no newer one.',
      buttons: [{ label: 'Add a plugin', command: 'edge upgrade', ask: 'with' }],
    },
  };
}

export function awaitingRestart(version: string): Result {
  return {
    data: { upgraded: false, version },
    failed: true,
    reply: {
      status: 'warning',
      title: `Caddy ${version} is installed, but is not running yet`,
      text: 'The running Caddy was started from an earlier binary. A restart replaces it.',
      buttons: [{ label: 'Restart Caddy…', command: 'edge restart' }],
    },
  };
}
