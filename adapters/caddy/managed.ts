import pLimit from 'p-limit';
import { type Clock, SECOND, sleep } from '../../core/clock.ts';
import { messageOf, Refusal } from '../../core/errors.ts';
import { HUNG_AFTER, type ManagedProcess, STOP_GRACE } from '../../core/nodes/managed-process.ts';
import type { Redactor } from '../../core/secrets.ts';
import type { HandoverSupervisor, ProcessStatus, Program } from '../../core/supervision.ts';
import { CaddyAdmin } from './admin.ts';
import { configOf, Handover, START_TIMEOUT } from './handover.ts';
import { HangDetector } from './hang-detector.ts';
import type { CaddyInstallation } from './installation.ts';
import { PausableAdmin } from './pausable-admin.ts';
import { refuseTakenPorts } from './ports.ts';
import type { CaddyJson } from './running-config.ts';
import { soleSurvivor, stopUnlisted } from './survivors.ts';

/** One that does not answer may still be serving, or may not even handle a signal. */
const UNANSWERING_GRACE = SECOND;

/** The Caddy that Gatehouse starts itself. */
export class ManagedCaddy implements ManagedProcess {
  /** For everyone else. */
  readonly admin: PausableAdmin;
  /** The same socket, never paused. */
  readonly #direct: CaddyAdmin;
  readonly #handover: Handover;
  readonly #hangs: HangDetector;
  readonly #oneAtATime = pLimit(1);
  readonly #listeners: (() => void)[] = [];
  #program: Program;
  #lastPid: number | undefined;
  #hungAtStart = false;

  constructor(
    binary: string,
    private readonly installation: CaddyInstallation,
    private readonly supervisor: HandoverSupervisor,
    private readonly redactor: Redactor,
    private readonly clock: Clock,
  ) {
    const address = { socket: installation.sockets.main };
    this.admin = new PausableAdmin(address, redactor);
    this.#direct = new CaddyAdmin(address, redactor);
    this.#handover = new Handover(installation, redactor, clock);
    this.#hangs = new HangDetector(() => this.#ask(HUNG_AFTER), clock);
    this.#program = installation.program(binary);
  }

  get binary(): string {
    return this.#program.file;
  }

  /** Starts it or finds it running, and resolves once it answers. `keepOutdated` spares one that was started otherwise. */
  async start({ keepOutdated = false } = {}): Promise<void> {
    await this.installation.prepare('main');
    const survivor = await soleSurvivor(this.#instances(), this.installation, this.#handover, this.#direct, this.clock);
    this.#hungAtStart = survivor === 'hung';
    if (!survivor || survivor === 'hung') await this.#startEmpty();
    else {
      this.supervisor.adopt(this.#program, survivor);
      // The wanted binary may be unable to run the old config, and is then given a new one.
      if (this.status().outdated && !keepOutdated) await this.restart().catch(() => this.#startEmpty());
    }
    this.#lastPid = this.status().pid;
  }

  /** The listener is called for each new process, before anyone else can talk to it. */
  onReplaced(listener: () => void): void {
    this.#listeners.push(listener);
  }

  async restarted(): Promise<boolean> {
    const { pid } = this.status();
    if (pid === this.#lastPid || !(await this.#comesUp())) return false;
    this.#lastPid = pid;
    return true;
  }

  replaceIfHung(): Promise<boolean> {
    return this.#oneAtATime(async () => {
      const hung = await this.#isHung();
      if (hung) await this.#startEmpty(UNANSWERING_GRACE);
      const replaced = hung || this.#hungAtStart;
      this.#hungAtStart = false;
      return replaced;
    });
  }

  restart(): Promise<void> {
    return this.#oneAtATime(async () =>
      (await this.#answers()) ? this.#handOverTo(this.#program) : this.#startEmpty(UNANSWERING_GRACE),
    );
  }

  upgradeTo(binary: string): Promise<void> {
    return this.#oneAtATime(() => this.#handOverTo(this.installation.program(binary)));
  }

  async hasConfig(): Promise<boolean> {
    return (await configOf(this.#direct))?.apps !== undefined;
  }

  /** Gives an empty one a config that was saved earlier. */
  async serve(config: CaddyJson): Promise<void> {
    await refuseTakenPorts(config);
    await this.admin.load(JSON.stringify({ ...config, admin: this.installation.adminSettings('main') }));
  }

  status(): ProcessStatus {
    return this.supervisor.status();
  }

  /** Leaves it serving, with nobody to restart it. One that serves nothing is ended. */
  leave(): Promise<void> {
    return this.#oneAtATime(async () => {
      const config = await configOf(this.#direct);
      await (config && !config.apps ? this.supervisor.stop() : this.supervisor.release());
    });
  }

  /** Ends every Caddy of this installation, started here or not, once it has finished its requests. False if none ran. */
  stop(): Promise<boolean> {
    return this.#oneAtATime(async () => {
      const { pid } = this.status();
      const others = this.#instances().filter((one) => one.pid !== pid);
      await Promise.all([this.supervisor.stop(), ...others.map((one) => one.end(STOP_GRACE))]);
      return (await stopUnlisted(this.#direct, this.clock)) || pid !== undefined || others.length > 0;
    });
  }

  #instances() {
    return this.supervisor.find(this.#program, (commandLine) => this.installation.roleOf(commandLine) !== undefined);
  }

  #handOverTo(program: Program): Promise<void> {
    return this.admin.pausedFor(async () => {
      let outcome = 'The running one serves on.';
      try {
        const config = await this.#runningConfig();
        await this.installation.prepare('successor');
        await this.#handover.validate(program, config);
        await this.supervisor.handOver(program, this.installation.args('successor'), async (current, successor) => {
          await this.#handover.begin(successor, config);
          outcome = 'The old one had already stopped, and is being started again.';
          await this.#handover.finish([current], config);
        });
        this.#program = program;
      } catch (error) {
        const cause = this.redactor.mask(messageOf(error)).replace(/\.$/, '');
        throw new Refusal('unavailable', `The new Caddy could not take over, because ${cause}. ${outcome}`);
      }
      for (const listener of this.#listeners) listener();
    });
  }

  async #runningConfig(): Promise<CaddyJson> {
    const config = await configOf(this.#direct);
    if (config) return config;
    throw new Refusal('unavailable', 'the running one does not answer');
  }

  async #startEmpty(grace?: number): Promise<void> {
    await this.supervisor.stop(grace);
    for (const listener of this.#listeners) listener();
    await this.installation.prepare('main');
    await this.supervisor.start(this.#program);
    if (await this.#comesUp()) return;
    const cause = this.status().lastError ?? `See ${this.#program.directory}/caddy.out`;
    throw new Refusal('unavailable', `Caddy did not start. ${cause}`);
  }

  /** Waits for the present process to answer. */
  async #comesUp(): Promise<boolean> {
    const { pid } = this.status();
    const deadline = this.clock.now() + START_TIMEOUT;
    while (pid !== undefined && pid === this.status().pid && this.clock.now() < deadline) {
      if (await this.#answers()) return true;
      await sleep(this.clock, 25);
    }
    return false;
  }

  async #isHung(): Promise<boolean> {
    const { pid } = this.status();
    return pid !== undefined && (await this.#hangs.isHung(pid)) && pid === this.status().pid;
  }

  #answers(): Promise<boolean> {
    return this.#ask().then(
      () => true,
      () => false,
    );
  }

  /** A load locks the config for as long as it takes, and that is no hang. */
  #ask(timeout?: number): Promise<string> {
    return this.#direct.get(this.admin.loading ? '/debug/vars' : '/config/admin', timeout);
  }
}
