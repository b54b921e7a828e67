import { tmpdir } from 'node:os';
import { SECOND } from '../../../core/clock.ts';
import { runProgram } from '../binary/programs.ts';

export interface AddedModule {
  caddyModule: string;
  /** As `path@version`. Absent if the binary does not say, or was built from a changed copy. */
  goModule: string | undefined;
}

export interface BinaryContents {
  /** Such as `2.11.9`. A build from source may say `unknown`. */
  version: string;
  /** Those that are not standard. */
  modules: AddedModule[];
}

/** Asks a Caddy binary what it is. Rejects if it does not run. */
export async function inspectBinary(binary: string): Promise<BinaryContents> {
  // It may have just been downloaded, so it sees none of the bot's environment.
  const options = { env: { HOME: tmpdir(), STEPPATH: tmpdir() }, timeout: 20 * SECOND };
  const version = await runProgram(binary, ['version'], options);
  const listing = await runProgram(binary, ['list-modules', '--skip-standard', '--versions', '--packages'], options);
  // The lines that count the modules are indented.
  const modules = (listing.match(/^\S.*/gm) ?? []).map((line) => {
    const [caddyModule = '', moduleVersion, path, replaced] = line.split(' ');
    return { caddyModule, goModule: path && !replaced ? `${path}@${moduleVersion}` : undefined };
  });
  return { version: /^v?(\S+)/.exec(version)?.[1] ?? 'unknown', modules };
}

/** Compares as many numbers as `least` has. A version without numbers is never enough. */
export function isAtLeast(version: string, least: string): boolean {
  return /^\d/.test(version) && version.localeCompare(least, 'en', { numeric: true }) >= 0;
}
