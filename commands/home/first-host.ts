import type { DockerDiscovery } from '../../core/docker/discovery.ts';
import type { Button } from '../../core/reply.ts';

export const FIRST_HOST =
  'A host is a name that visitors type, and the address of the app behind it. Add your first: you are asked for both.';

/** The ways to get hosts on this installation. */
export function firstHostButtons(discovery: DockerDiscovery): Button[] {
  const fromDocker: Button = { label: 'Pick a Docker container', command: 'docker list', role: 'operator' };
  return [
    { label: 'Add a host', command: 'host add', style: 'primary' },
    ...(discovery.serverNames().length > 0 ? [fromDocker] : []),
    { label: 'Import a Caddyfile', command: 'config import' },
  ];
}
