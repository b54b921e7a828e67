import { type Clock, settlesWithin } from '../clock.ts';
import { isSilence, lastWord, type Probe, type ProbeResult } from '../nodes/probe.ts';
import type { CheckResult } from './verdict.ts';

export interface ProberOwner {
  clock: Clock;
  /** The check is still under way, and looks like failing. */
  suspected(): void;
  /** Caddy has just given up on connecting to this target's machine. */
  caddyCannotConnect(): boolean;
  /** Resolves once Caddy has closed its idle connections to the target. */
  turnKeepAliveOff(): Promise<void>;
  turnKeepAliveOn(): void;
}

/** An answer is late once it has taken this much longer than the last one, so a slow app is never hurried. */
const LATE = { factor: 1.5, atLeast: 250 };
/**
 * TCP waits ever longer before it sends a lost packet again, so only new connections show whether a machine is back.
 * Six of them span almost 2 s, and a shorter loss of packets lets one through.
 */
const CONNECTIONS = { gap: 380, needed: 6, neededAfterCaddy: 2 };
/** How much longer a late page gets before a second request is sent beside the first. */
const SECOND_REQUEST_AFTER = 500;
/** Once may be chance, as when the app starts between the two requests. */
const OVERRULED_TO_SWITCH = 2;
/** Turns of the event loop that it takes to connect, send a request and read its answer. */
const TURNS_PER_REQUEST = 5;

/**
 * Checks one target. While all is well a check is one request. If the answer is late, new connections tell a silent
 * machine from a slow page. No failure makes a target unhealthy before Caddy has been asked to try too.
 */
export class Prober {
  /** The check under way has waited longer than this target usually takes. */
  late = false;
  /** Only Caddy can reach the target, and it could not be asked at the last check. */
  awaitsCaddy = false;

  #lastLatency: number | undefined;
  /** How often Caddy got through where the probe did not, since the probe last did. */
  #overruled = 0;
  /** The checks that have passed through Caddy since it took over. */
  #passesThroughCaddy = 0;
  /** Present while Caddy is told to keep no idle connection to the target. */
  #withoutKeepAlive: { helped: boolean } | undefined;

  constructor(
    private readonly probe: Probe,
    private readonly owner: ProberOwner,
  ) {}

  /**
   * Gives nothing if it learnt nothing about the target. One check must end before the next begins.
   * It is `decisive` if its failure would make or keep the target unhealthy.
   */
  async check({ decisive }: { decisive: boolean }): Promise<CheckResult | undefined> {
    let result = await this.#checkOnce(decisive);
    if (result?.cause?.kind === 'timeout' && this.probe.mayServeOneConnection && !this.#withoutKeepAlive) {
      // The app may be well, and only taken up by Caddy's idle connection.
      await this.owner.turnKeepAliveOff();
      result = await this.#checkOnce(decisive);
      this.#withoutKeepAlive = { helped: passed(result) };
    } else if (passed(result) && !(this.#withoutKeepAlive?.helped && this.probe.mayServeOneConnection)) {
      this.#withoutKeepAlive = undefined;
      this.owner.turnKeepAliveOn();
    }
    this.late = false;
    if (result?.status !== undefined) this.#lastLatency = result.latency;
    return result;
  }

  get lastIp(): string | undefined {
    return this.probe.lastIp;
  }

  /** Whether Caddy gets an answer from the target now. */
  async caddyConnects(): Promise<boolean> {
    return (await this.probe.runThroughCaddy())?.status !== undefined;
  }

  close(): void {
    this.probe.close();
  }

  async #checkOnce(decisive: boolean): Promise<CheckResult | undefined> {
    const result = await (this.#overruled < OVERRULED_TO_SWITCH
      ? this.#checkFromHere(decisive)
      : this.#checkThroughCaddy());
    if (this.late) this.probe.abort();
    return result;
  }

  async #checkFromHere(decisive: boolean): Promise<CheckResult | undefined> {
    const own = await this.#start(this.probe.run());
    // Further checks follow at once. Asking Caddy at each would double the work when hundreds fail together.
    const reachedBefore = this.#lastLatency !== undefined && this.#overruled === 0;
    if (reachedBefore && !this.late && !decisive) return own.result;

    const silent = this.late ? await this.#tryConnections(own) : undefined;
    // Without Caddy, a second request from here still spares waiting out three timeouts.
    const again = async (): Promise<ProbeResult | undefined> =>
      (await this.probe.runThroughCaddy()) ?? (this.late ? this.probe.run() : undefined);
    const result = silent ?? (await this.#withSecondOpinion(own, again));

    if (passed(own.result)) this.#overruled = 0;
    // A request that was merely overtaken, as after lost packets, does not start the count.
    else if (passed(result) && (silent || own.result || this.#overruled > 0)) this.#overruled++;
    return result;
  }

  /** A failure from here says nothing about this target, so it cannot stand in for Caddy's word. */
  async #checkThroughCaddy(): Promise<CheckResult | undefined> {
    const first = await this.#start(this.probe.runThroughCaddy());
    const again = async (): Promise<ProbeResult | undefined> => (this.late ? this.probe.runThroughCaddy() : undefined);
    const result = await this.#withSecondOpinion(first, again);
    // Caddy may have got through by chance, so the probe tries again, ever more rarely: at the passes 4, 8, 16 and so on.
    const retry =
      passed(result) && Number.isInteger(Math.log2(++this.#passesThroughCaddy)) && this.#passesThroughCaddy > 2;
    const own = result && !retry ? undefined : await this.probe.run();
    this.awaitsCaddy = !result && !passed(own);
    if (!passed(own)) return result;
    this.#overruled = this.#passesThroughCaddy = 0;
    return own;
  }

  /** Resolves once the request is answered or late. */
  async #start(request: Promise<ProbeResult | undefined>): Promise<Attempt> {
    const attempt = new Attempt(request);
    const usual = Math.max(LATE.atLeast, LATE.factor * (this.#lastLatency ?? 0));
    this.late = !(await this.#within(this.owner.caddyCannotConnect() ? 0 : usual, attempt.answered));
    return attempt;
  }

  /** Tries new connections until something comes back. Gives a result only if nothing does. */
  async #tryConnections(own: Attempt): Promise<CheckResult | undefined> {
    const started = this.owner.clock.now();
    const signsOfLife = [own.answered];
    const isAlive = (): Promise<boolean> => {
      signsOfLife.push(this.probe.connect());
      return this.#within(CONNECTIONS.gap, Promise.race(signsOfLife));
    };
    if (await isAlive()) return undefined;
    this.owner.suspected();
    const caddy = new Attempt(this.probe.runThroughCaddy());
    const needed = (): number => (this.owner.caddyCannotConnect() ? CONNECTIONS.neededAfterCaddy : CONNECTIONS.needed);
    while (signsOfLife.length <= needed()) if (await isAlive()) return undefined;

    // Caddy has tried all this while. It gets its full time only if it may have a way there that the probe lacks.
    if (this.#lastLatency === undefined || this.#overruled > 0) await caddy.ended;
    const { result } = caddy;
    if (result && !isSilence(result.cause)) return { ...result, confirmed: result.cause?.kind === 'unreachable' };
    return { cause: { kind: 'no-answer' }, latency: this.owner.clock.now() - started, confirmed: true };
  }

  /** If the first attempt fails or stays late, makes a second. One pass is enough, and two silences are an outage. */
  async #withSecondOpinion(
    first: Attempt,
    again: () => Promise<ProbeResult | undefined>,
  ): Promise<CheckResult | undefined> {
    if (this.late) await this.#within(SECOND_REQUEST_AFTER, first.ended);
    if (!first.pending && !first.result?.cause) return first.result;

    void first.ended.then((result) => isSilence(result?.cause) && this.owner.suspected());
    const attempts = [first.ended, again()] as const;
    // Until a target has answered once, only the end of the first attempt shows whether that way leads there at all.
    if (this.#lastLatency === undefined) await first.ended;
    const sooner = await Promise.race(attempts);
    if (passed(sooner)) return sooner;
    const [one, other] = await Promise.all(attempts);
    const result = passed(one) ? one : lastWord(one, other);
    return result && { ...result, confirmed: isSilence(one?.cause) && isSilence(other?.cause) };
  }

  /** When this process is busy, a timer fires before the waiting answers are read. So it looks again after each turn. */
  async #within(delay: number, promise: Promise<unknown>): Promise<boolean> {
    for (let turn = 0; turn <= TURNS_PER_REQUEST; turn++)
      if (await settlesWithin(this.owner.clock, turn === 0 ? delay : 0, promise)) return true;
    return false;
  }
}

/** A request that can be looked at while it is under way. */
class Attempt {
  pending = true;
  result: ProbeResult | undefined;
  /** Like `ended`, except that running out of time is no answer. */
  readonly answered: Promise<void>;

  constructor(readonly ended: Promise<ProbeResult | undefined>) {
    this.answered = new Promise((resolve) => {
      void ended.then((result) => {
        [this.pending, this.result] = [false, result];
        if (!isSilence(result?.cause)) resolve();
      });
    });
  }
}

export function passed(result: ProbeResult | undefined): boolean {
  return result !== undefined && !result.cause;
}
