import { Refusal } from '../../../core/errors.ts';
import type { CaddyfileSource } from '../../../core/import/files.ts';
import type { VariableValues } from '../../../core/import/variables.ts';
import { expandCaddyfile } from './expand.ts';
import { SourceFiles } from './source-files.ts';

/** Some 100 sites, which take a tenth of a second if each imports a snippet. */
const LARGE_SOURCE = 8 * 1024;
/** Those sites with their snippets inlined. */
const LARGE_EXPANSION = 32 * 1024;

/** Whether reading it could hold up other work. A few lines can, if their snippets import each other many times over. */
export function isLarge(source: CaddyfileSource, values?: VariableValues): boolean {
  // Which files of an archive are imported is not known before it is read, so all count.
  const size = [...source.files.values()].reduce((sum, { length }) => sum + length, source.text.length);
  if (size > LARGE_SOURCE) return true;
  const budget = { remaining: LARGE_EXPANSION };
  try {
    expandCaddyfile(new SourceFiles(source, values).statements, new Set(), budget);
  } catch (error) {
    // What is wrong with the file is for its reader to say.
    if (!(error instanceof Refusal)) throw error;
  }
  return budget.remaining < 0;
}
