import { type Clock, SECOND, settlesWithin } from '../../core/clock.ts';
import { Refusal } from '../../core/errors.ts';
import { LOCAL_NODE } from '../../core/model/values/node-address.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { sentences } from '../../core/text/format.ts';

export function sharesAnyLog(nodes: Nodes): boolean {
  return nodes.all().some(({ log }) => log);
}

/** `problem` is a sentence that says what cannot be shown without a log. */
export function requireAnyLog(nodes: Nodes, problem: string): void {
  if (sharesAnyLog(nodes)) return;
  const setting = nodes.get(LOCAL_NODE) ? 'Set CADDY_LOG_DIR to' : 'A node needs';
  throw new Refusal('unavailable', `${problem} ${setting} a directory that both can see.`);
}

/** A node that hangs must not hold up the answer. */
export async function catchUpOnLogs(nodes: Nodes, clock: Clock): Promise<void> {
  await Promise.all(
    nodes
      .all()
      .map(
        ({ name, log }) =>
          log && (name === LOCAL_NODE ? log.catchUp() : settlesWithin(clock, 2 * SECOND, log.catchUp())),
      ),
  );
}

/** Names the nodes whose lines are missing from what is shown. */
export function missingLogs(nodes: Nodes): string | undefined {
  return sentences(
    ...nodes.all().map(({ name, log, status }) => {
      if (!log) return `The node ${name} shares no log, and is left out.`;
      const away = name !== LOCAL_NODE && status().condition === 'unreachable';
      return away && `The node ${name} cannot be reached, so its latest requests may be missing.`;
    }),
  );
}
