import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

export const USAGE = `Usage: npm run deploy -- [--to DIR] [--dry-run] [--sync-only] [--yes]

  --to DIR     the stack's directory (default: GATEHOUSE_PROD_DIR)
  --dry-run    show the drift, and write nothing
  --sync-only  stop after the shipped files are copied
  --yes        do not ask first`;

const OPTIONS = /** @type {const} */ ({
  to: { type: 'string' },
  'dry-run': { type: 'boolean' },
  'sync-only': { type: 'boolean' },
  yes: { type: 'boolean' },
  help: { type: 'boolean' },
});

/**
 * @param {string[]} args
 * @param {NodeJS.ProcessEnv} env
 */
export function readOptions(args, env) {
  const values = parse(args);
  const to = values.to ?? env.GATEHOUSE_PROD_DIR;
  return {
    // npm has moved to the checkout, but a relative path was typed where the user stood.
    to: to ? resolve(env.INIT_CWD ?? '', to) : undefined,
    // npm keeps flags that come before `--` for itself, and a dry run must never turn into a real one.
    dryRun: values['dry-run'] || env.npm_config_dry_run === 'true',
    syncOnly: values['sync-only'] || env.npm_config_sync_only === 'true',
    yes: values.yes,
    help: values.help,
  };
}

/** @param {string[]} args */
function parse(args) {
  try {
    return parseArgs({ args, options: OPTIONS }).values;
  } catch (error) {
    throw new Error(`${error instanceof Error ? error.message : error}\n${USAGE}`);
  }
}
