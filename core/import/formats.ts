import { Refusal } from '../errors.ts';

/** Each format's sign is a line that no Caddyfile starts with, since what follows may be the body of a response. */
const JSON_START = /^(\{\s*"[^"\n]*"\s*:|\[\s*[{"\]])/;
const YAML_START = /^(---|%YAML|"?[\w-]+"?:(\s+[^\s{]|[ \t]*\n))/;
const NGINX_START = /^((server|http|events|stream)\s*\{|(upstream|location|map)\s[^\n]*\{|[a-z_]+\s[^\n]*;)/;
const NGINX_DIRECTIVE =
  /(^|[\s{;])(listen|server_name|proxy_pass|worker_processes|worker_connections|include)\s[^\n;]{1,500};/;

/** Names the format of a file that is no Caddyfile, and the way in for it. */
export function refuseOtherFormats(text: string, name: string): void {
  const body = text.replace(/^[ \t]*#.*/gm, '').trimStart();
  if (JSON_START.test(body))
    throw new Refusal(
      'usage',
      `${name} is JSON, not a Caddyfile. To import Caddy's JSON, point Gatehouse at the Caddy that runs it and use /edge adopt.`,
    );
  if (YAML_START.test(body) && /^(services|http|entryPoints):/m.test(body))
    throw new Refusal(
      'usage',
      `${name} is another program's YAML, such as a Compose file, not a Caddyfile. Add its apps one by one with /host add.`,
      [ADD_HOST],
    );
  if (YAML_START.test(body))
    throw new Refusal('usage', `${name} is YAML, not a Caddyfile. Gatehouse's own YAML goes to /config apply.`, [
      { label: 'Apply a YAML file', command: 'config apply' },
    ]);
  if (NGINX_START.test(body) && NGINX_DIRECTIVE.test(body))
    throw new Refusal(
      'usage',
      `${name} is an nginx config, which cannot be imported. Add its sites with /host add. If Nginx Proxy Manager wrote it, import its database.sqlite instead.`,
      [ADD_HOST],
    );
}

const ADD_HOST = { label: 'Add a host', command: 'host add' };
