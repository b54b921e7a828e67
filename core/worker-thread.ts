// The program of a thread that worker.ts starts.
import { once } from 'node:events';
import { MessageChannel, type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { messageOf } from './errors.ts';
import { type CallbackRequest, outcomeOf, unwrap, type WorkerTask } from './worker.ts';

const { module, name, args } = workerData as WorkerTask;
const { [name]: work } = await import(module);
const values = args.map((arg) => ('port' in arg ? callbackAt(arg.port) : arg.value));
const outcome = await outcomeOf(() => work(...values));
try {
  parentPort?.postMessage(outcome);
} catch (error) {
  // The error about a result that cannot be copied would itself arrive empty.
  throw new Error(messageOf(error));
}

function callbackAt(port: MessagePort): (...args: unknown[]) => Promise<unknown> {
  return async (...args) => {
    const { port1, port2: replyTo } = new MessageChannel();
    port.postMessage({ args, replyTo } satisfies CallbackRequest, [replyTo]);
    const [outcome] = await once(port1, 'message');
    return unwrap(outcome);
  };
}
