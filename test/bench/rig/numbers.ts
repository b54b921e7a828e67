export const range = (length) => Array.from({ length }, (_, index) => index);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** By nearest rank, so it is always a value that was seen. */
export const percentile = (values, rank) =>
  values.toSorted((a, b) => a - b)[Math.ceil((values.length * rank) / 100) - 1];

export const median = (values) => percentile(values, 50);

/** How many milliseconds the work took. */
export async function timed(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export const whole = (value) => Math.round(value).toLocaleString('en');
export const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;
export const milliseconds = (ms) => `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
export const percent = (share) => `${(share * 100).toFixed(1)}%`;
export const megabytes = (bytes) => `${whole(bytes / 1e6)} MB`;
export const times = (ratio) => `${ratio.toFixed(2)}×`;
