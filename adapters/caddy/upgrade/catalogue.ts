import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { notFound } from '../../../core/text/nearest.ts';
import { packageRoot } from '../binary/cache.ts';

/** The sources of Gatehouse's own Caddy, which ship with it. */
export const BUILD_DIRECTORY = join(packageRoot(), 'adapters/caddy/build');

export interface Plugin {
  /** Its short name, or outside the catalogue its Go module. */
  name: string;
  /** A Caddy module that it adds, such as `dns.providers.ovh`. */
  caddyModule: string;
  /** As `path@version`. */
  goModule: string;
}

export function readBuildFile(name: string): string {
  return readFileSync(join(BUILD_DIRECTORY, name), 'utf8');
}

/** The WAF is a part of the own build, so go.mod pins it. */
export function catalogue(): Plugin[] {
  const [, path, version] = /(\S+\/coraza-caddy\S*) (\S+)/.exec(readBuildFile('go.mod')) ?? [];
  const listed = [...readBuildFile('plugins.txt').matchAll(/^(\w+) +(\S+) +(\S+)$/gm)];
  return [
    { name: 'waf', caddyModule: 'http.handlers.waf', goModule: `${path}@${version}` },
    ...listed.map(([, name = '', caddyModule = '', goModule = '']) => ({ name, caddyModule, goModule })),
  ];
}

export function pluginsNamed(names: readonly string[]): Plugin[] {
  const known = catalogue();
  const knownNames = known.map(({ name }) => name);
  return names.map((name) => known.find((one) => one.name === name) ?? notFound('plugin', name, knownNames));
}

/** Sorted, so that the same plugins always make the same request. */
export function oncePerName(plugins: readonly Plugin[]): Plugin[] {
  return [...new Map(plugins.map((one) => [one.name, one])).values()].sort((a, b) => a.name.localeCompare(b.name));
}
