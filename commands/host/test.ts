import { type Command, command } from '../../core/chat/command.ts';
import type { Step, Walk } from '../../core/health/walk.ts';
import type { StateSource } from '../../core/state/changes.ts';
import { knownHost } from '../arguments.ts';

const ICONS: Record<Step['result'], string> = { ok: '✅', broken: '❌', skipped: '➖' };

export const hostTest = (source: StateSource, walk: Walk): Command =>
  command({
    name: 'host test',
    help: 'Follow a request from DNS to the upstreams, and name the first broken step',
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain }) {
      const steps = await walk.steps(source.state, domain);
      const first = steps.find((step) => step.result === 'broken');
      return {
        data: { domain, first_broken: first?.name ?? null, steps },
        failed: first !== undefined,
        reply: {
          status: first ? 'error' : 'ok',
          title: first ? `${domain} first breaks at: ${first.name}` : `${domain} works at every step`,
          rows: steps.map(({ name, result, detail }) => ({ icon: ICONS[result], text: name, detail })),
          buttons: [{ label: 'Test again', command: 'host test', args: { domain } }],
        },
      };
    },
  });
