import type { Cancel } from '../../core/clock.ts';
import { Jobs } from '../../core/jobs.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { AppContext, Service } from './context.ts';

/** Reads the log of every node, for as long as that node is there. */
export function nodeLogsService({ clock, log }: AppContext, nodes: Nodes): Service {
  let cancel: Cancel | undefined;
  let stopped: Promise<unknown> = Promise.resolve();
  return {
    start() {
      cancel = nodes.each((node) => {
        const jobs = new Jobs(clock, log);
        node.log?.start(jobs);
        return () => {
          stopped = Promise.all([stopped, jobs.stop(), node.log?.stop()]);
        };
      });
    },
    stop() {
      cancel?.();
      return stopped;
    },
    status: () =>
      nodes
        .all()
        .flatMap(({ name: node, log }) =>
          (log?.status() ?? []).map((part) =>
            nodes.onlyLocal ? part : { ...part, node, name: `${part.name} on ${node}` },
          ),
        ),
  };
}
