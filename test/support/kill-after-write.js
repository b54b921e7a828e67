// Preloaded with `node --import`. Kills the process just after it has replaced the path that the file KILL_AFTER names.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { KILL_AFTER } = process.env;
const { rename } = fs.promises;

fs.promises.rename = async (from, to) => {
  await rename(from, to);
  if (!fs.existsSync(KILL_AFTER) || fs.readFileSync(KILL_AFTER, 'utf8') !== to) return;
  fs.unlinkSync(KILL_AFTER);
  process.kill(process.pid, 'SIGKILL');
};
syncBuiltinESMExports();
