import type { Selection } from './hub.ts';

interface Curated extends Selection {
  description: string;
}

/** What a managed CrowdSec starts with. The whitelist keeps it from banning the LAN. */
export const BASE: Curated = {
  description: 'Scanners, crawlers, bad user agents, password guessing and known exploits',
  collections: ['crowdsecurity/base-http-scenarios'],
  parsers: ['crowdsecurity/whitelists'],
};

/** Presets that need only Caddy's access log, and that the hub in Debian's package has. */
export const CURATED: ReadonlyMap<string, Curated> = new Map([
  ['web', BASE],
  [
    'wordpress',
    {
      description: 'Password guessing, user listing and hunts for wp-config on WordPress',
      collections: ['crowdsecurity/wordpress'],
    },
  ],
  [
    'xmlrpc',
    {
      description: "Floods of WordPress's XML-RPC. It can also ban Jetpack and the mobile app",
      scenarios: ['crowdsecurity/http-bf-wordpress_bf_xmlrpc'],
    },
  ],
  [
    'nextcloud',
    {
      description: "Keeps Nextcloud's sync clients from being taken for scanners",
      parsers: ['crowdsecurity/nextcloud-whitelist'],
    },
  ],
]);
