import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { type Failure, Refusal } from './errors.ts';
import type { Button } from './reply.ts';

/** Each thread has a heap of its own, which a large file fills with hundreds of megabytes. */
const fewAtATime = pLimit(2);

/** What a worker thread is to run. */
export interface WorkerTask {
  module: string;
  name: string;
  /** A function cannot be copied, so it stays behind, and the thread calls it through a port. */
  args: ({ value: unknown } | { port: MessagePort })[];
}

/** How a call on another thread ended. A copied error loses its class and fields, so a refusal goes as data. */
export type CallOutcome =
  | { value: unknown }
  | { refusal: { failure: Failure; message: string; buttons: readonly Button[] } }
  | { error: unknown };

export interface CallbackRequest {
  args: unknown[];
  replyTo: MessagePort;
}

/**
 * Has `work` run on a thread of its own when its input is large. Starting one takes longer than a small input does.
 * `module` is the URL of the module that exports `work`. Arguments and result are copied, and so must be plain data,
 * except that an argument may be an async function. The thread has ended by the time the promise settles.
 */
export function inWorkerIfLarge<Args extends unknown[], Result>(
  module: string,
  work: (...args: Args) => Result | Promise<Result>,
  isLarge: (...args: Args) => boolean,
): (...args: Args) => Promise<Result> {
  return async (...args) =>
    isLarge(...args) ? (fewAtATime(runInWorker, module, work.name, args) as Result) : work(...args);
}

async function runInWorker(module: string, name: string, given: unknown[]): Promise<unknown> {
  const args = given.map((value) =>
    typeof value === 'function' ? { port: portTo((all) => value(...all)) } : { value },
  );
  const worker = new Worker(new URL('worker-thread.js', import.meta.url), {
    workerData: { module, name, args } satisfies WorkerTask,
    transferList: args.flatMap(({ port }) => port ?? []),
  });
  const outcome = new Promise<CallOutcome>((resolve, reject) => {
    worker.on('message', resolve).on('error', reject);
    worker.on('exit', (code) => reject(new Error(`The thread for ${name} ended with code ${code} and no result`)));
  });
  return unwrap(await outcome.finally(() => worker.terminate()));
}

/** Both ends close when the thread that holds this one ends. */
function portTo(callback: (args: unknown[]) => unknown): MessagePort {
  const { port1, port2 } = new MessageChannel();
  port1.on('message', async ({ args, replyTo }: CallbackRequest) =>
    replyTo.postMessage(await outcomeOf(() => callback(args))),
  );
  return port2;
}

export async function outcomeOf(work: () => unknown): Promise<CallOutcome> {
  try {
    return { value: await work() };
  } catch (error) {
    if (!(error instanceof Refusal)) return { error };
    return { refusal: { failure: error.failure, message: error.message, buttons: error.buttons } };
  }
}

export function unwrap(outcome: CallOutcome): unknown {
  if ('value' in outcome) return outcome.value;
  if ('error' in outcome) throw outcome.error;
  const { failure, message, buttons } = outcome.refusal;
  throw new Refusal(failure, message, buttons);
}
