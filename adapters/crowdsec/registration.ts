import { existsSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import type { Home } from './home.ts';
import type { Access } from './local-api.ts';
import type { Programs } from './programs.ts';

const NAME = 'gatehouse';
const OWNER_ONLY = { mode: 0o600 };

/** Registers the machine and the bouncer, unless that is done. cscli makes the secrets: an argument is public. */
export async function register(home: Home, programs: Programs, url: string): Promise<Access> {
  const cscli = async (...args: string[]): Promise<string> =>
    (await programs.run('cscli', ['-c', home.config, ...args])).stdout.trim();
  const known = existsSync(home.database);
  if (!known || !(await passwordIn(home.machine)) || !(await contentOf(home.bouncerKey))) {
    await forgetRegistration(home);
    await writeFile(home.machine, '', OWNER_ONLY);
    await cscli('machines', 'add', NAME, '--auto', '--force', '--url', url, '--file', home.machine);
    // It fails if there is none, and any other trouble will stop the next call too.
    if (known) await cscli('bouncers', 'delete', NAME).catch(() => undefined);
    await writeFile(home.bouncerKey, await cscli('bouncers', 'add', NAME, '--output', 'raw'), OWNER_ONLY);
  }
  const password = await passwordIn(home.machine);
  if (!password) throw new Error(`cscli left no password in ${home.machine}.`);
  // CrowdSec's own log reader logs in with this file, and the port may have changed.
  await writeFile(home.machine, `url: ${url}\nlogin: ${NAME}\npassword: "${password}"\n`, OWNER_ONLY);
  return { url, bouncerKey: await contentOf(home.bouncerKey), machine: { id: NAME, password } };
}

export function forgetRegistration(home: Home): Promise<void> {
  return rm(home.bouncerKey, { force: true });
}

/** Resolves to the password, which is made the first time. */
export async function joinCentralApi(home: Home, programs: Programs): Promise<string> {
  if (!(await passwordIn(home.central))) {
    await writeFile(home.central, '', OWNER_ONLY);
    await programs.run('cscli', ['-c', home.config, 'capi', 'register', '--file', home.central]);
  }
  return passwordIn(home.central);
}

async function passwordIn(file: string): Promise<string> {
  return /^password: "?(\w+)/m.exec(await contentOf(file))?.[1] ?? '';
}

function contentOf(file: string): Promise<string> {
  return readFile(file, 'utf8').catch(() => '');
}
