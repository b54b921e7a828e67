import { z } from 'zod';
import { address } from '../routing/model.ts';

/** A DNS provider's settings, under its name. Every credential is sealed. */
export const dnsSchema = z.strictObject({
  enabled: z.boolean(),
  credentials: z.record(z.string(), z.string()),
  /** Asked whether the challenge record is there yet. Empty for the system's own. */
  resolvers: z.array(address).default([]),
});

/** An uploaded certificate, under its host's domain. The key is sealed. */
export const certificateSchema = z.strictObject({ chain: z.string(), key: z.string() });
