export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export type Cancel = () => void;

/** Time, in milliseconds since the epoch. Injected so that tests can cross days without waiting. */
export interface Clock {
  now(): number;
  after(delay: number, task: () => void): Cancel;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delay, task) {
    const timer = setTimeout(task, delay);
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or as soon as the signal aborts. */
export function sleep(clock: Clock, delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const cancel = clock.after(delay, wake);
    signal?.addEventListener('abort', wake);
    function wake(): void {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    }
  });
}

/** Resolves to whether the promise settles within the delay. */
export function settlesWithin(clock: Clock, delay: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = clock.after(delay, () => resolve(false));
    const settled = (): void => {
      cancel();
      resolve(true);
    };
    promise.then(settled, settled);
  });
}

/** Resolves to nothing if the promise rejects, or takes longer than the delay. */
export async function answerWithin<Answer>(
  clock: Clock,
  delay: number,
  promise: Promise<Answer>,
): Promise<Answer | undefined> {
  return (await settlesWithin(clock, delay, promise)) ? promise.catch(() => undefined) : undefined;
}

/** Doubles from `first` with each failure, up to `longest`. */
export function backoff(failures: number, first: number, longest: number): number {
  return Math.min(first * 2 ** Math.max(0, failures - 1), longest);
}
