// Preloaded with `node --import`. Kills the process just before its nth change to a file outside the scratch folder,
// counted from when the file KILL_AT appears with n in it.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { KILL_AT } = process.env;
let seen = 0;

function watch(owner, name) {
  const original = owner[name];
  owner[name] = (...args) => {
    const target = args.findLast((arg) => typeof arg === 'string') ?? '';
    const counts = !target.includes('/run/scratch') && fs.existsSync(KILL_AT);
    if (counts && ++seen === Number(fs.readFileSync(KILL_AT, 'utf8'))) {
      fs.unlinkSync(KILL_AT);
      process.kill(process.pid, 'SIGKILL');
    }
    return original(...args);
  };
}

for (const name of ['rename', 'copyFile', 'rm']) {
  watch(fs.promises, name);
  watch(fs, `${name}Sync`);
}
syncBuiltinESMExports();
