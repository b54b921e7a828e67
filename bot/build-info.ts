import { readFileSync } from 'node:fs';
import type { BuildInfo } from '../core/status.ts';

/** What the build wrote beside the compiled code. */
export function readBuildInfo(): BuildInfo {
  return JSON.parse(readFileSync(new URL('../build-info.json', import.meta.url), 'utf8')) as BuildInfo;
}
