import { isIPv4 } from 'node:net';
import { groupFor, hostFor } from '../model/host-lookup.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { ProxyEvent, RequestEvent } from '../nodes/log.ts';
import { type Cause, type CauseKind, describeCause } from '../nodes/probe.ts';
import type { TargetMonitor } from './target-monitor.ts';
import { loginGroupOf } from './watched.ts';
import type { WatchedTargets } from './watched-targets.ts';

export interface ProxyError extends ProxyEvent {
  cause: Cause;
  /** How many like it there were. The rest describes the latest. */
  times: number;
  /** Whose log it is from. */
  node: string;
}

const KEPT = 300;

/** The latest failures in Caddy's log. Equal ones are counted together, so that a flood hides no other. */
export class ProxyErrors {
  readonly #errors = new Map<string, ProxyError>();

  add(node: string, { cause, ...event }: ProxyEvent): void {
    if (!cause) return;
    const key = [node, event.request?.host, event.dial, describeCause(cause)].join(' ');
    const times = (this.#errors.get(key)?.times ?? 0) + 1;
    this.#errors.delete(key);
    this.#errors.set(key, { ...event, cause, times, node });
    const [oldest] = this.#errors.keys();
    if (this.#errors.size > KEPT && oldest) this.#errors.delete(oldest);
  }

  /** A 5xx that an app gave by itself. */
  addAnswer(node: string, { at, request }: RequestEvent): void {
    this.add(node, { at: Math.round(at), request, cause: { kind: 'status', detail: String(request.status) } });
  }

  /** Newest first. */
  recent(): ProxyError[] {
    return [...this.#errors.values()].reverse().sort((a, b) => b.at - a.at);
  }
}

/** One slow or broken page fails its own requests only. These causes fail them all. */
const CANNOT_CONNECT: readonly CauseKind[] = [
  'refused',
  'no-answer',
  'name',
  'unreachable',
  'certificate',
  'handshake',
];

/** The targets that a log line could be about, and the one it counts against if that is certain. */
export function targetsOfEvent(
  event: ProxyEvent,
  state: State,
  targets: WatchedTargets,
): { candidates: readonly TargetMonitor[]; certain?: TargetMonitor } {
  const { request, dial, cause } = event;
  const onPath = request ? targetsOnPath(request, state, targets) : targets.at('dial', dial ?? '');
  const atAddress = onPath.filter((target) => target.dial === dial);
  // A line names the address that Caddy resolved, of which a target given by name matches only the port.
  const atPort = onPath.filter((target) => dial && endpointOf(target.dial).port === endpointOf(dial).port);
  const candidates = [atAddress, atPort].find((matches) => matches.length > 0) ?? onPath;
  const conclusive = !request || (cause && CANNOT_CONNECT.includes(cause.kind));
  const [only, another] = candidates;
  return { candidates, certain: conclusive && only && !another && mayBeAt(only, dial) ? only : undefined };
}

/** A line may be about the target that a swap has just replaced, which must not count against its successor. */
function mayBeAt(target: TargetMonitor, dial: string | undefined): boolean {
  if (!dial) return true;
  const [own, logged] = [endpointOf(target.dial), endpointOf(dial)];
  return own.port === logged.port && (own.host === logged.host || !isIPv4(own.host));
}

/** A request goes to its host's login service, if there is one, and then to a target of its group. */
function targetsOnPath(
  request: { host: string; path: string },
  state: State,
  targets: WatchedTargets,
): TargetMonitor[] {
  const host = hostFor(state, request.host);
  const groups = [host && loginGroupOf(host), groupFor(state, request.host, request.path)];
  return groups.flatMap((group) => targets.ofGroup(group ?? ''));
}
