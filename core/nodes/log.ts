import type { Jobs } from '../jobs.ts';
import type { PartStatus } from '../status.ts';
import type { Cause } from './probe.ts';

/** The status of a request whose visitor hung up, or did not finish an upload. */
export const CLIENT_GAVE_UP = 499;

export interface LoggedRequest {
  /** The name that the visitor asked for, which need not be any host's. */
  host: string;
  method: string;
  path: string;
  status: number;
}

/** A request that Caddy has answered. */
export interface RequestEvent {
  at: number;
  /** Milliseconds until the whole answer was sent. */
  duration: number;
  request: LoggedRequest;
  /** The answer is Caddy's own error page, and there was a `ProxyEvent` with the cause. */
  proxyFailed: boolean;
  /** How many requests it stands for: more than one in a flood, of which Caddy logs only a sample. */
  weight: number;
}

/** A line of Caddy's log about an upstream. */
export interface ProxyEvent {
  at: number;
  /** Absent when Caddy says that the upstream is up again. */
  cause?: Cause;
  /** `host:port`, when the line names it. */
  dial?: string;
  /** Present for a real request, absent for Caddy's own check. */
  request?: LoggedRequest;
}

/** A request that the WAF blocked, or would have. */
export interface WafEvent {
  at: number;
  host: string;
  path: string;
  client: string;
  rules: { id: number; message: string }[];
}

/** A line of Caddy's log about getting a certificate. */
export interface IssuanceEvent {
  /** By Caddy's clock, since it only tells which lines are new. The other events have the bot's time. */
  at: number;
  domain: string;
  renewal: boolean;
  /** The CA's reason. Absent when it worked. */
  failure?: string;
}

/** Caddy's log, read as it is written. It starts with some of the past. */
export interface NodeLog {
  onProxyEvent(listener: (event: ProxyEvent) => void): void;
  /** Only while traffic is counted. */
  onRequest(listener: (event: RequestEvent) => void): void;
  onWafEvent(listener: (event: WafEvent) => void): void;
  onIssuanceEvent(listener: (event: IssuanceEvent) => void): void;
  /** Resolves once the listeners have had all that is written so far. */
  catchUp(): Promise<void>;
  start(jobs: Jobs): void;
  stop(): Promise<void>;
  status(): PartStatus[];
}
