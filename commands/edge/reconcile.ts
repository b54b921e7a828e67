import type { Changes } from '../../core/changes/changes.ts';
import { type Command, command } from '../../core/chat/command.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { edgeResult } from './status.ts';

export const edgeReconcile = (changes: Changes, nodes: Nodes): Command =>
  command({
    name: 'edge reconcile',
    help: 'Compare Caddy with what is wanted now, and repair it',
    role: 'operator',
    confirm: 'never',
    async run() {
      await changes.reconcile();
      const result = edgeResult(changes.state, nodes);
      return { ...result, failed: result.reply.status !== 'ok' };
    },
  });
