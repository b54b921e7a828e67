import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';

/** The first executable of that name on PATH. Relative entries are skipped: they depend on the working directory. */
export function which(name: string, env: NodeJS.ProcessEnv): string | undefined {
  return (env.PATH ?? '')
    .split(delimiter)
    .filter((dir) => isAbsolute(dir))
    .map((dir) => join(dir, name))
    .find(isExecutable);
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Resolves to what the program printed, or rejects with the last line of its stderr. */
export function runProgram(
  program: string,
  args: readonly string[],
  options: { env: NodeJS.ProcessEnv; timeout: number; cwd?: string; input?: string },
): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      if (error.killed) return reject(new Error(`${program} did not finish in ${options.timeout / 1000} s`));
      const lastError = stderr.trim().split('\n').at(-1);
      reject(new Error(lastError || `${program} ended with ${error.signal ?? error.code}`));
    });
    child.stdin?.on('error', () => undefined).end(options.input);
  });
}
