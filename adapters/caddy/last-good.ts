import { readFileSync } from 'node:fs';
import { z } from 'zod';
import type { Vault } from '../../core/vault.ts';
import { parseConfig, type RenderedConfig } from './controller.ts';
import type { CaddyJson } from './running-config.ts';

const stored = z.object({
  binary: z.string(),
  /** As it is rendered when the master key does not fit, so it holds no secret. */
  config: z.string(),
  /** The whole config under the master key, if that differs. */
  sealed: z.string().optional(),
});

/** The config that a managed Caddy last ran, for starting it while the bot cannot. */
export interface LastGoodConfig {
  binary: string;
  /** Absent if it has secrets that the key does not open. */
  whole: CaddyJson | undefined;
  withoutSecrets: CaddyJson;
}

export async function encodeLastGood(
  binary: string,
  { text, withoutSecrets }: RenderedConfig,
  vault: Vault,
): Promise<string> {
  const config = await withoutSecrets();
  const sealed = config === text ? undefined : vault.seal(text);
  return JSON.stringify({ binary, config, sealed } satisfies z.input<typeof stored>);
}

/** Nothing if the file is missing or damaged. */
export function readLastGood(path: string, vault: Vault | undefined): LastGoodConfig | undefined {
  try {
    const { binary, config, sealed } = stored.parse(JSON.parse(readFileSync(path, 'utf8')));
    const whole = sealed ? vault?.open(sealed) : config;
    return { binary, whole: whole ? parseConfig(whole) : undefined, withoutSecrets: parseConfig(config) };
  } catch {
    return undefined;
  }
}
