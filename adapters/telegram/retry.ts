import { backoff, type Clock, MINUTE, SECOND, sleep } from '../../core/clock.ts';
import { isTransient, requestedPause } from './errors.ts';

const ATTEMPTS = 5;

export type Retry = <T>(call: () => Promise<T>) => Promise<T>;

/** Rides out a short fault. Someone is waiting, so a long one is not worth outlasting. */
export function retrying(clock: Clock, signal: AbortSignal): Retry {
  return async (call) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await call();
      } catch (error) {
        const pause = requestedPause(error) ?? backoff(attempt, SECOND / 2, 4 * SECOND);
        if (!isTransient(error) || attempt === ATTEMPTS || pause > MINUTE || signal.aborted) throw error;
        await sleep(clock, pause, signal);
      }
    }
  };
}
