import { resolve } from 'node:path';
import { SECOND } from '../../core/clock.ts';
import type { Jobs } from '../../core/jobs.ts';
import type { IssuanceEvent, NodeLog, ProxyEvent, RequestEvent, WafEvent } from '../../core/nodes/log.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { PartStatus } from '../../core/status.ts';
import type { ClockOffset } from './clock-offset.ts';
import { issuanceReader } from './issuance-lines.ts';
import type { LogFollower } from './line-reader.ts';
import { type LogLine, parseLine, proxyEventOf } from './log-lines.ts';
import { requestLogBeside } from './render/logging.ts';
import { requestReader } from './request-lines.ts';
import { Tail } from './tail.ts';
import { wafReader } from './waf-lines.ts';

const BACKLOG = 256 * 1024;

/** The first read starts `backlog` bytes before the end of the file. */
export type FollowLog = (path: string, onLine: (line: string) => void, backlog: number) => LogFollower;

export function logFilesIn(directory: string): Record<'events' | 'requests' | 'access', string> {
  const events = resolve(directory, 'gatehouse.log');
  return { events, requests: requestLogBeside(events), access: resolve(directory, 'access.log') };
}

/** The files that Caddy is told to write for Gatehouse. */
export class CaddyLog implements NodeLog {
  readonly path: string;
  readonly #tails: LogFollower[];
  readonly #listeners: ((line: LogLine) => void)[] = [];
  readonly #requestListeners: ((event: RequestEvent) => void)[] = [];
  readonly #requestOf = requestReader();

  constructor(
    directory: string,
    private readonly redactor: Redactor,
    follow: FollowLog = (path, onLine, backlog) => new Tail(path, onLine, backlog),
    /** Others that run and are reported along with these. */
    others: readonly LogFollower[] = [],
    private readonly clockOffset?: ClockOffset,
  ) {
    const { events, requests } = logFilesIn(directory);
    this.path = events;
    const onLine = (text: string): void => this.#read(text);
    // All requests are read, to count those that came while the bot was off.
    this.#tails = [follow(events, onLine, BACKLOG), follow(requests, onLine, Number.POSITIVE_INFINITY), ...others];
  }

  onProxyEvent(listener: (event: ProxyEvent) => void): void {
    this.#follow(proxyEventOf, this.#inOwnTime(listener));
  }

  onRequest(listener: (event: RequestEvent) => void): void {
    this.#requestListeners.push(this.#inOwnTime(listener));
  }

  onWafEvent(listener: (event: WafEvent) => void): void {
    this.#follow(wafReader(), this.#inOwnTime(listener));
  }

  onIssuanceEvent(listener: (event: IssuanceEvent) => void): void {
    this.#follow(
      issuanceReader((text) => this.redactor.mask(text)),
      listener,
    );
  }

  #inOwnTime<Event extends { at: number }>(listener: (event: Event) => void): (event: Event) => void {
    const { clockOffset } = this;
    return clockOffset ? (event) => listener({ ...event, at: clockOffset.toOwnTime(event.at) }) : listener;
  }

  #read(text: string): void {
    const line = parseLine(text);
    if (!line) return;
    const request = this.#requestOf(line);
    // Nearly every line is a request, and those need not pass the other readers.
    if (request) for (const listener of this.#requestListeners) listener(request);
    else for (const listener of this.#listeners) listener(line);
  }

  /** Calls the listener for each line that `read` makes an event of. */
  #follow<Event>(read: (line: LogLine) => Event | undefined, listener: (event: Event) => void): void {
    this.#listeners.push((line) => {
      const event = read(line);
      if (event) listener(event);
    });
  }

  async catchUp(): Promise<void> {
    await Promise.all(this.#tails.map((tail) => tail.poll()));
  }

  start(jobs: Jobs): void {
    void jobs.every(SECOND, "read Caddy's log", () => this.catchUp());
  }

  async stop(): Promise<void> {
    await Promise.all(this.#tails.map((tail) => tail.close()));
  }

  status(): PartStatus[] {
    const problem = this.#tails.find((tail) => tail.problem)?.problem;
    return problem
      ? [
          {
            part: 'caddy_log',
            name: "Caddy's log cannot be read",
            state: 'warning',
            detail: `${problem}. Run both as the same user.`,
          },
        ]
      : [];
  }
}
