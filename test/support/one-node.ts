import { Nodes } from '../../core/nodes/nodes.ts';

/** Gives the object what the write path needs of a node. Unless it says otherwise, it is `local` and takes every change. */
export function takingAll(node = {}) {
  const usual = {
    name: 'local',
    status: () => ({ condition: 'live' }),
    deliver: async () => undefined,
    reconcile: async () => undefined,
    catchUp: async () => undefined,
    waitingChanges: () => [],
    lastChange: () => undefined,
    forget() {},
  };
  return Object.assign(node, { ...usual, ...node });
}

export function oneNode(node = {}) {
  return new Nodes(takingAll(node));
}
