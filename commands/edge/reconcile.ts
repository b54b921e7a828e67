import { type Command, command } from '../../core/chat/command.ts';
import type { Reconciler } from '../../core/reconcile/reconciler.ts';
import type { Changes } from '../../core/state/changes.ts';
import type { StatusSource } from '../../core/status.ts';
import { edgeResult } from './status.ts';

export const edgeReconcile = (changes: Changes, reconciler: Reconciler, parts: StatusSource): Command =>
  command({
    name: 'edge reconcile',
    help: 'Compare Caddy with what is wanted now, and repair it',
    role: 'operator',
    async run() {
      await changes.reconcile();
      return { ...edgeResult(reconciler, parts), failed: reconciler.status.condition !== 'live' };
    },
  });
