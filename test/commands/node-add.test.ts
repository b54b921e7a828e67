import { expect, test } from 'vitest';
import { sameCaddyWarning } from '../../commands/node/host-key.ts';
import { nodeSchema } from '../../core/model/node.ts';
import { EMPTY_STATE } from '../../core/model/state.ts';
import { addNode } from '../../core/routing/nodes.ts';

test('a node is suspected of being a known Caddy only if both its host key and its admin address are the same', () => {
  const edge = nodeSchema.parse({ name: 'edge', address: 'caddy@203.0.113.7', host_key: 'ssh-ed25519 AAAA' });
  const state = addNode(edge)(EMPTY_STATE);
  const again = { ...edge, name: 'again', address: 'ssh://caddy@edge.lan:22' };
  expect(sameCaddyWarning(state, again)).toContain('The node edge has the same host key');
  expect(sameCaddyWarning(state, { ...again, host_key: 'ssh-ed25519 BBBB' })).toBeUndefined();
  expect(sameCaddyWarning(state, { ...again, admin: '/run/second/admin.sock' })).toBeUndefined();
});
