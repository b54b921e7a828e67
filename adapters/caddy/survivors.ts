import { type Clock, SECOND, settlesWithin, sleep } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { CaddyUnreachable } from '../../core/nodes/caddy-api.ts';
import { HUNG_AFTER, STOP_GRACE } from '../../core/nodes/managed-process.ts';
import type { FoundProcess } from '../../core/supervision.ts';
import { type CaddyAdmin, NOT_LISTENING } from './admin.ts';
import { configOf, type Handover } from './handover.ts';
import type { CaddyInstallation } from './installation.ts';

/** A Caddy that has no admin socket for this long is not just starting. */
const SOCKET_TIMEOUT = 2 * SECOND;

/**
 * Of the Caddys that earlier runs left behind, oldest first, keeps the one that answers on the admin socket and ends the
 * rest. Any other would take its share of the connections, and serve them by rules that can no longer be changed.
 */
export async function soleSurvivor(
  found: readonly FoundProcess[],
  installation: CaddyInstallation,
  handover: Handover,
  admin: CaddyAdmin,
  clock: Clock,
): Promise<FoundProcess | 'hung' | undefined> {
  const [newest, older] = [found.at(-1), found.slice(0, -1)];
  if (!newest) return void (await stopUnlisted(admin, clock));

  if (installation.roleOf(newest.commandLine) === 'successor') {
    const config = await handover.interrupted();
    // If this fails, the successor does not get the admin socket, and is ended below.
    if (config) await handover.finish(older, config).catch(() => undefined);
    else if (older.length > 0) {
      await newest.end(STOP_GRACE);
      return soleSurvivor(older, installation, handover, admin, clock);
    }
  }

  // Each Caddy takes the socket from the one before. Asked to stop, that one would unlink it.
  await Promise.all(older.map((one) => one.end(0)));
  const answer = await firstAnswer(newest, admin, clock);
  if (answer === 'answered') return newest;
  await newest.end(SECOND);
  return answer === 'hung' ? answer : undefined;
}

async function firstAnswer(
  caddy: FoundProcess,
  admin: CaddyAdmin,
  clock: Clock,
): Promise<'answered' | 'hung' | 'gone'> {
  const since = clock.now();
  do {
    try {
      await admin.get('/config/', HUNG_AFTER);
      return 'answered';
    } catch (error) {
      if (!(error instanceof CaddyUnreachable)) throw error;
      if (error.message === NOT_LISTENING && clock.now() - since >= SOCKET_TIMEOUT) return 'gone';
      if (clock.now() - since >= HUNG_AFTER) return 'hung';
    }
  } while (!(await settlesWithin(clock, 50, caddy.ended)));
  return 'gone';
}

/** Stops one that answers but is not in the list of processes, so that it never gets a second beside it. False if there is none. */
export async function stopUnlisted(admin: CaddyAdmin, clock: Clock): Promise<boolean> {
  if (!(await configOf(admin))) return false;
  // It may exit before it answers.
  await admin.stop().catch(() => undefined);
  const deadline = clock.now() + STOP_GRACE;
  while (await configOf(admin)) {
    if (clock.now() > deadline)
      throw new Refusal('unavailable', 'A Caddy answers on the admin socket, and does not stop.');
    await sleep(clock, 50);
  }
  return true;
}
