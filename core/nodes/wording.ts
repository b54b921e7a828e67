import type { Button } from '../reply.ts';

// While there is only the local node, users never hear of nodes.

export interface NodeCount {
  readonly onlyLocal: boolean;
}

export function caddyOn({ onlyLocal }: NodeCount, name: string): string {
  return onlyLocal ? 'Caddy' : `Caddy on ${name}`;
}

/** Leads to a node's state. `lone` is its label while there is only the local one. */
export function nodeButton({ onlyLocal }: NodeCount, name: string, lone: string): Button {
  return onlyLocal ? { label: lone, command: 'edge status' } : showNodeButton(name);
}

export function showNodeButton(name: string): Button {
  return { label: `Node ${name}`, command: 'node show', args: { name } };
}

export function adoptButton({ onlyLocal }: NodeCount, node: string): Button {
  return onlyLocal
    ? { label: 'Adopt…', command: 'edge adopt' }
    : { label: 'Adopt…', command: 'edge adopt', args: { node } };
}

export function trustButton(name: string): Button {
  return { label: 'Trust the new key…', command: 'node trust', args: { name } };
}
