import type { StateSource } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import { type DiagnosticStep, firstBroken, type HostDiagnostics, stepName } from '../../core/health/diagnostics.ts';
import { findHost } from '../../core/model/host-lookup.ts';
import type { Host } from '../../core/model/host-schema.ts';
import type { Button } from '../../core/reply.ts';
import { groupButton } from '../../core/routing/buttons.ts';
import { knownHost } from '../arguments.ts';

const ICONS: Record<DiagnosticStep['result'], string> = { ok: '✅', broken: '❌', skipped: '➖' };

export const hostTest = (source: StateSource, diagnostics: HostDiagnostics): Command =>
  command({
    name: 'host test',
    help: 'Follow a request from DNS to the upstreams, and name the first broken step',
    role: 'viewer',
    readOnly: true,
    args: { domain: knownHost(source) },
    async run({ domain: name }) {
      const host = findHost(source.state, name);
      const { domain } = host;
      const steps = await diagnostics.steps(source.state, domain);
      const first = firstBroken(steps);
      const routed = steps.every(({ name, result }) => name !== 'Route' || result === 'ok');
      return {
        data: { domain, first_broken: first?.name ?? null, steps },
        failed: first !== undefined,
        reply: {
          status: first ? 'error' : routed ? 'ok' : 'info',
          title: first
            ? `${domain} first breaks at: ${stepName(first)}`
            : routed
              ? `${domain} works at every step`
              : `${domain}: no step is broken, but no page was served to this test`,
          rows: steps.map((step) => ({ icon: ICONS[step.result], text: stepName(step), detail: step.detail })),
          buttons: [{ label: 'Test again', command: 'host test', args: { domain } }, ...fixButtons(host, first)],
        },
      };
    },
  });

function fixButtons({ domain, enabled, maintenance, group }: Host, first: DiagnosticStep | undefined): Button[] {
  if (!first) return [];
  if (!enabled) return [{ label: 'Enable', command: 'host enable', args: { domain } }];
  if (maintenance) return [{ label: 'End maintenance', command: 'host maintenance', args: { domain, state: 'off' } }];
  return [{ label: 'Caddy', command: 'edge status' }, ...(group ? [groupButton(group)] : [])];
}
