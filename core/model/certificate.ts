import { X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { describeEntity } from './describe.ts';
import type { KindDefinition } from './kind-definition.ts';
import { drop } from './state.ts';
import { sampleName } from './values/domain.ts';

const certificateSchema = z.strictObject({ chain: z.string(), key: z.string() });

/** An uploaded certificate, under the domain of its host or of a shared wildcard. */
export type Certificate = Readonly<z.output<typeof certificateSchema>>;

export const certificateKind: KindDefinition<'certificate'> = {
  schema: certificateSchema,
  problems: () => [],
  describe: (edit) =>
    edit.before && edit.after ? { icon: '✏️', text: `Replace certificate ${edit.key}` } : describeEntity(edit),
  reachesCaddy: () => true,
  belongsToHost: true,
  secrets: {
    sealed: ({ key }) => [key],
    describeLoss: (domain, state) =>
      `the certificate key of ${domain}${(state.wildcard.get(domain) ?? state.host.get(domain))?.tls === 'manual' ? ` (the local CA would sign for ${domain})` : ''}`,
    remove: (domain) => (state) => drop(state, 'certificate', domain),
  },
  yaml: null,
};

export function uploadCovers({ chain }: Certificate, name: string): boolean {
  return new X509Certificate(chain).checkHost(sampleName(name)) !== undefined;
}
