import { Refusal } from '../errors.ts';

/** Something that only some builds of Caddy have, by Caddy's name for it. */
export type Module =
  `dns.providers.${string}` | 'http.handlers.waf' | 'http.handlers.rate_limit' | 'http.ip_sources.static';

export interface Modules {
  /** As last seen if Caddy is away, and nothing if it never was. */
  available(): Promise<ReadonlySet<string> | undefined>;
}

export function howToGet(module: Module): string {
  if (module === 'http.handlers.waf') return 'Gatehouse\'s own build has it: run "npm run build:caddy", and restart.';
  if (module === 'http.ip_sources.static')
    return 'It takes Caddy 2.8 or later: run "npm run build:caddy", and restart.';
  const plugin = module.replace(/.*\.|_/g, '');
  return `Build a Caddy that has it with "npm run build:caddy -- --with ${plugin}" (in Compose, add it to CADDY_PLUGINS), or point CADDY_BIN at one.`;
}

/** A feature whose module is missing is refused, never accepted and ignored. */
export async function requireModule(modules: Modules, module: Module, purpose: string): Promise<void> {
  const available = await modules.available();
  if (!available)
    throw new Refusal(
      'unavailable',
      `Caddy cannot be asked whether it has ${module}, which ${purpose} needs. Try again when it is back.`,
    );
  if (!available.has(module))
    throw new Refusal(
      'unavailable',
      `This Caddy lacks the module ${module}, which ${purpose} needs. ${howToGet(module)}`,
    );
}
