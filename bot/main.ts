import { Command, CommanderError, InvalidArgumentError } from 'commander';
import { messageOf } from '../core/errors.ts';
import { readBuildInfo } from './build-info.ts';
import type { ExecFlags } from './cli/exec.ts';
import type { RestoreFlags } from './cli/restore.ts';
import type { VerifyFlags } from './cli/verify.ts';

const BAD_USAGE = 2;

/** Each verb loads only what it needs, so that `exec` answers quickly. */
async function main(): Promise<number> {
  const { version, commit, builtAt } = readBuildInfo();
  let exitCode = 0;
  const program = new Command('gatehouse')
    .description('Runs a Caddy reverse proxy from Discord, Telegram or this terminal.')
    .version(`${version} (commit ${commit}, built ${builtAt})`)
    .exitOverride()
    .action(async () => {
      exitCode = await (await import('./cli/run.ts')).run();
    });

  program
    .command('exec')
    .description('run one command in the running bot, as admin')
    .argument('<command...>', 'such as "/host list". A value given as name=- is read from stdin')
    .option('--json', "print the command's data")
    .option('--yes', 'approve, if it needs approval')
    .option('--file <path>', 'attach a file', (path, earlier: string[] = []) => [...earlier, path])
    .option('--out <path>', "save the reply's file")
    .action(async (words: string[], flags: ExecFlags) => {
      exitCode = await (await import('./cli/exec.ts')).exec(words, flags);
    });

  program
    .command('stop')
    .description('stop the bot and its managed Caddy, which takes the sites down')
    .action(async () => {
      exitCode = await (await import('./cli/stop.ts')).stop();
    });

  program
    .command('restore')
    .description('rebuild everything from a backup, with no bot running')
    .requiredOption('--file <path>', 'the archive, plain or encrypted')
    .option('--yes', 'go ahead')
    .option('--without-secrets', 'go on although the master key differs, without the secrets that need it')
    .action(async (flags: RestoreFlags) => {
      exitCode = await (await import('./cli/restore.ts')).restore(flags);
    });

  program
    .command('doctor')
    .description('check the config, key, Caddy, chat tokens, CrowdSec and Docker')
    .action(async () => {
      exitCode = await (await import('./cli/doctor.ts')).doctor();
    });

  program
    .command('verify')
    .description('check that the running bot is this version, and that Caddy runs what it wants')
    .requiredOption('--expect <version>', 'the version that should be running')
    .option('--wait <seconds>', 'how long to wait for a bot that is still starting', seconds, 60)
    .action(async (flags: VerifyFlags) => {
      exitCode = await (await import('./cli/verify.ts')).verify(flags);
    });

  try {
    await program.parseAsync();
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_USAGE;
    process.stderr.write(`${messageOf(error)}\n`);
    return 1;
  }
}

function seconds(text: string): number {
  if (/^\d{1,5}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of seconds.');
}

const exitCode = await main();
// Exits once the output is flushed, rather than wait for whatever sockets a library has left open.
process.stdout.write('', () => process.exit(exitCode));
