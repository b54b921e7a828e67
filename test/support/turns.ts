/** The result of some work, and how many turns the event loop gave to other work meanwhile. */
export async function countTurns(work) {
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  try {
    return { result: await work(), turns };
  } finally {
    clearImmediate(next);
  }
}

/** The result of some work, and how many worker threads were started meanwhile. */
export async function countThreads(work) {
  let threads = 0;
  const count = () => threads++;
  process.on('worker', count);
  try {
    return { result: await work(), threads };
  } finally {
    process.off('worker', count);
  }
}
