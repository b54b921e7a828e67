import { dirname, resolve } from 'node:path';
import { isCheckout } from './cache-dir.ts';
import { which } from './programs.ts';

const INSTALL_COMMANDS = [
  ['brew', 'brew install caddy'],
  ['apt-get', 'sudo apt-get update && sudo apt-get install caddy'],
  ['dnf', 'sudo dnf install caddy'],
  ['pacman', 'sudo pacman -S caddy'],
  ['zypper', 'sudo zypper install caddy'],
  ['apk', 'sudo apk add caddy'],
  ['pkg', 'sudo pkg install caddy'],
] as const;

/** The one command most likely to give this machine a Caddy. */
export function howToGetCaddy(cacheDir: string, env: NodeJS.ProcessEnv): string {
  // The own build lands in the checkout's cache, so it helps only when that is the cache in use.
  const canBuild = isCheckout(dirname(resolve(cacheDir))) && which('go', env);
  const command = canBuild ? 'npm run build:caddy' : INSTALL_COMMANDS.find(([manager]) => which(manager, env))?.[1];
  return command
    ? `Run \`${command}\`, then start Gatehouse again.`
    : 'Get it from https://caddyserver.com/download, then run `CADDY_BIN=/path/to/caddy gatehouse`.';
}
