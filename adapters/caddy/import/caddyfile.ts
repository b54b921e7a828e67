import { Refusal } from '../../../core/errors.ts';
import type { CaddyfileSource } from '../../../core/import/files.ts';
import type { ParsedConfig } from '../../../core/import/parsed-config.ts';
import type { VariableValues } from '../../../core/import/variables.ts';
import { isWildcard } from '../../../core/model/values/domain.ts';
import { CaddyRefused, CaddyUnreachable } from '../../../core/nodes/caddy-api.ts';
import type { Listeners } from '../../../core/nodes/listeners.ts';
import { inWorkerIfLarge } from '../../../core/worker.ts';
import type { CaddyAdmin } from '../admin.ts';
import { expandCaddyfile } from './expand.ts';
import { CaddyfileFilter } from './filter.ts';
import type { SourceConfig } from './json.ts';
import { findSites } from './sites.ts';
import { isLarge } from './size.ts';
import { SourceFiles } from './source-files.ts';
import { printCaddyfile, refuseLine, type Statement } from './syntax.ts';

const MAX_UNKNOWN_LINES = 100;
const UNKNOWN = /module not registered|unrecognized (subdirective|matcher module)/;

/** Caddy's errors quote the file, credentials included, so only these phrases are passed on. */
const REASONS =
  /wrong argument count|ambiguous site definition|duplicate site address|unrecognized \w+( name)?|matcher is defined more than once|invalid port|conflicting scheme|unsupported URL scheme|upstreams only support scheme, host, and port/i;

/** Has Caddy turn a Caddyfile into JSON, or tells why it would not. */
type Adapter = (text: string) => Promise<{ json: string } | { error: string }>;

/** Has Caddy parse the importable part of a Caddyfile, and finds the sites in the result. */
export function readCaddyfile(
  source: CaddyfileSource,
  values: VariableValues,
  admin: Pick<CaddyAdmin, 'adapt'>,
  listeners: Listeners,
): Promise<ParsedConfig> {
  const read = inWorkerIfLarge(import.meta.url, sitesInCaddyfile, () => isLarge(source, values));
  return read(source, values, adapterOf(admin), listeners);
}

function adapterOf(admin: Pick<CaddyAdmin, 'adapt'>): Adapter {
  return async (text) => {
    try {
      return { json: await admin.adapt(text) };
    } catch (error) {
      if (error instanceof CaddyUnreachable)
        throw new Refusal('unavailable', `Caddy has to parse the file, and it is unreachable: ${error.message}.`);
      if (!(error instanceof CaddyRefused)) throw error;
      return { error: error.message };
    }
  };
}

export async function sitesInCaddyfile(
  source: CaddyfileSource,
  values: VariableValues,
  adapter: Adapter,
  listeners: Listeners,
): Promise<ParsedConfig> {
  const files = new SourceFiles(source, values);
  try {
    return files.located(await readSites(files, adapter, listeners));
  } catch (error) {
    throw files.locatedError(error);
  }
}

async function readSites(
  { statements: written, defaulted }: SourceFiles,
  adapter: Adapter,
  listeners: Listeners,
): Promise<ParsedConfig> {
  const statements = expandCaddyfile(written, defaulted);
  const unknown = new Set<number>();
  for (;;) {
    const filter = new CaddyfileFilter(unknown, defaulted);
    const kept = filter.file(statements);
    if (kept.length === 0) return { sites: [], warnings: filter.warnings };
    const adapted = await adapt(kept, adapter);
    if ('config' in adapted) {
      const { sites, warnings } = findSites(adapted.config, listeners, filter.notes, filter.options);
      for (const site of sites) if (site.names.some(isWildcard)) site.warnings.push(...filter.wildcardWarnings);
      return { sites, warnings: [...filter.warnings, ...warnings] };
    }
    const { error } = adapted;
    const line = adapted.line ?? (await firstRefused(kept, adapter));
    if (!UNKNOWN.test(error) || unknown.has(line) || unknown.size === MAX_UNKNOWN_LINES)
      refuseLine(
        line,
        `Caddy says "${REASONS.exec(error)?.[0] ?? 'invalid'}". Run caddy adapt on the file for the rest`,
      );
    unknown.add(line);
  }
}

type Adapted = { config: SourceConfig } | { error: string; line: number | undefined };

async function adapt(statements: Statement[], adapter: Adapter): Promise<Adapted> {
  const { text, sourceLines } = printCaddyfile(statements);
  const answer = await adapter(text);
  if ('json' in answer) return { config: (JSON.parse(answer.json) as { result: SourceConfig }).result };
  // Errors wrap each other, and the innermost comes last.
  const printed = [...answer.error.matchAll(/Caddyfile:(\d+)/g)].at(-1)?.[1];
  return { error: answer.error, line: sourceLines[Number(printed) - 1] };
}

/** Some errors name no line. The first block that Caddy cannot take after those before it is then the one at fault. */
async function firstRefused(blocks: Statement[], adapter: Adapter): Promise<number> {
  let [good, bad] = [0, blocks.length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if ('config' in (await adapt(blocks.slice(0, middle), adapter))) good = middle;
    else bad = middle;
  }
  return blocks[good]?.line ?? 1;
}
