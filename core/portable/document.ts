import { z } from 'zod';
import { windowSchema } from '../health/windows.ts';
import { groupSchema, hostSchema } from '../routing/model.ts';
import { rangeOrLan } from '../security/ranges.ts';
import { SWITCHES } from '../security/switches.ts';

export const DOCUMENT_VERSION = 1;

/** The routing and security config as a file. A section that is left out stays as it is. */
export const documentSchema = z.strictObject({
  version: z.int().max(DOCUMENT_VERSION, 'It is from a newer Gatehouse. Upgrade first.').optional(),
  hosts: z.array(hostSchema.partial({ tls: true })).optional(),
  groups: z.array(groupSchema).optional(),
  windows: z.array(windowSchema).optional(),
  security: z
    .strictObject({
      ...(Object.fromEntries(SWITCHES.map((name) => [name, z.boolean().optional()])) as Record<
        (typeof SWITCHES)[number],
        z.ZodOptional<z.ZodBoolean>
      >),
      trusted_proxies: z.array(rangeOrLan).max(100).optional(),
    })
    .optional(),
});

export type ConfigDocument = z.output<typeof documentSchema>;
