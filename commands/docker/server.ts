import { z } from 'zod';
import type { Argument } from '../../core/chat/command.ts';
import type { Discovery } from '../../core/docker/discovery.ts';

export function knownServer(discovery: Discovery): Argument<string> {
  return {
    schema: z
      .string()
      .trim()
      .toLowerCase()
      .regex(/^[\w-]{1,40}$/, 'A server is picked by its name in GATEHOUSE_DOCKER_HOSTS, never by an address.'),
    help: "A Docker server's name. Default: all of them",
    complete: () => discovery.serverNames(),
  };
}
