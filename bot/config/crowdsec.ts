import { z } from 'zod';
import { invalid, parsedBy, toggle, webUrl } from '../../core/text/values.ts';

const text = z.string().optional();

/** It is shown in errors, so it may hold no password. Paths are added to it. */
const baseUrl = webUrl
  .pipe(
    parsedBy((typed) => {
      const { username, password, search, hash } = new URL(typed);
      if (username || password || search || hash) invalid('Give the address alone, with no login or query.');
      return typed.replace(/\/+$/, '');
    }),
  )
  .optional();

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
