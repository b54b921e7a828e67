import { z } from 'zod';
import { toggle } from '../../core/text/values.ts';
import { baseUrl } from './base-url.ts';

const text = z.string().optional();

export const crowdSecVariables = {
  CROWDSEC_BIN: text,
  CSCLI_BIN: text,
  CROWDSEC_CENTRAL_API: toggle.default(false),
  CROWDSEC_HUB_URL: baseUrl,
  CROWDSEC_HUB_MIRROR_URL: baseUrl,
  CROWDSEC_LAPI_URL: baseUrl,
  CROWDSEC_BOUNCER_KEY: text,
  CROWDSEC_MACHINE_ID: text,
  CROWDSEC_MACHINE_PASSWORD: text,
};

export type CrowdSecConfig = z.output<z.ZodObject<typeof crowdSecVariables>>;

export const CROWDSEC_SECRETS = ['CROWDSEC_BOUNCER_KEY', 'CROWDSEC_MACHINE_PASSWORD'] as const;
