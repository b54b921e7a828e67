import type { Cancel, Clock } from '../clock.ts';
import { distinct } from '../collections.ts';
import { stateOn } from '../model/placement.ts';
import type { State } from '../model/state.ts';
import { endpointOf } from '../model/values/address.ts';
import type { CaddyApi, RenderInput } from './caddy-api.ts';
import type { DialDirectory, FileDialing } from './dial-files.ts';
import { answeringInTime, type Features } from './features.ts';
import { poolByAddress, type ReplacedTarget, replacedTargets, withGroups, withNewFiles } from './file-dialing.ts';
import type { ListenerClient, Listeners, Network, OwnListener } from './listeners.ts';
import type { NodeLog } from './log.ts';
import type { ManagedProcess } from './managed-process.ts';
import { UpstreamPool } from './pool.ts';
import type { OpenProbe } from './probe.ts';
import type { NodeStatus, Reconciler, Wanted } from './reconciler.ts';
import type { NodeLink } from './remote.ts';
import { ALL_IN_ROTATION, type OutOfRotation } from './rotation.ts';
import type { AcceptedNames } from './server-name.ts';
import type { CaddyStorage } from './storage.ts';
import type { CaddyUpgrader } from './upgrade.ts';

/** How a Caddy and the things around it are reached. Only the adapter behind this knows where that Caddy is. */
export interface NodeConnection {
  readonly api: CaddyApi;
  readonly features: Features;
  readonly upgrader: CaddyUpgrader;
  readonly listeners: Listeners;
  /** Its own sockets, to which no route may lead. */
  readonly ownListeners: readonly OwnListener[];
  readonly client: ListenerClient;
  readonly openProbe: OpenProbe;
  /** Whether probes can ask Caddy to try the addresses in its config. */
  runsChecks(): boolean;
  /** These four are absent for an external Caddy that does not share the directory. */
  readonly log: NodeLog | undefined;
  readonly storage: CaddyStorage | undefined;
  readonly banFiles: BanFiles | undefined;
  readonly dialDirectory: DialDirectory | undefined;
  /** Only for a Caddy that Gatehouse runs. */
  readonly managed?: ManagedProcess;
  describe(): string;
  /** Ends the connection, once the node is removed or the bot stops. */
  close?(): void;
  /** These two are absent for the Caddy beside the bot. */
  readonly link?: NodeLink;
  readonly network?: Network;
}

/** The files from which Caddy learns of banned addresses, with no reload. */
export interface BanFiles {
  /** Where CrowdSec reads Caddy's requests, on this machine. A remote node's is a copy in `DataPaths.nodeLogs`. */
  readonly accessLog: string;
  set(addresses: ReadonlySet<string>): Promise<void>;
}

/** One Caddy, with all that belongs to it. */
export interface CaddyNode extends NodeConnection {
  readonly name: string;
  readonly pool: UpstreamPool;
  status(): Readonly<NodeStatus>;
  /** The numbers of the stored changes that it does not run yet, oldest first. */
  waitingChanges(): number[];
  /** The number of the last change up to which it runs them all. */
  lastChange(): number | undefined;
  /** Loads a state that is not stored yet. Resolves to why that must wait, if so, or throws `CaddyRefused`. */
  deliver(current: State, next: State): Promise<string | undefined>;
  /** Sets what `deliver` and `catchUp` do first, with this node's part of the state that they are about to load. */
  beforeDelivery(prepare: (next: State) => Promise<void>): void;
  /** Sets what comes just before each load, whatever its cause. */
  beforeLoad(prepare: () => Promise<void>): Cancel;
  /** Makes Caddy run the stored state. Given a foreign config's fingerprint, replaces that config too. */
  reconcile(state: State, adopt?: string): Promise<void>;
  /** A reconcile that brings a change, which another node was given first. */
  catchUp(state: State): Promise<void>;
  /** It was removed, so its alerts are over. */
  forget(): void;
  /** What these four set takes effect at the next load or reconcile. */
  setBannedRanges(ranges: readonly string[]): void;
  setOutOfRotation(targets: OutOfRotation): void;
  setWithoutKeepAlive(dials: ReadonlySet<string>): void;
  setAcceptedNames(names: AcceptedNames): void;
  acceptedNames(): AcceptedNames;
  /** What Caddy was last seen to run, which may lag behind what was set. */
  outOfRotation(): OutOfRotation;
  /** Until it is cancelled, each change leaves Caddy counting the requests in flight to this `host:port`. */
  keepCounting(dial: string): Cancel;
  /** From the next reconcile until the next change, Caddy may be asked to check this `host:port`. False if it already may. */
  allowChecksOf(dial: string): boolean;
  /** A change that is loaded before this is cancelled moves the group's addresses into dial files, for good. */
  dialThroughFiles(group: string): Cancel;
  /** Which groups Caddy was last seen to dial through files. */
  dialing(): FileDialing | undefined;
  /** Why the last attempt to use dial files was given up, as a clause. */
  dialFilesProblem(): string | undefined;
  /** The targets that were failing, when dial files last passed from some to others. */
  replacedAsFailing(): readonly ReplacedTarget[];
  /** Sets how it learns that a target fails its checks, which Caddy's pool does not show. */
  judgeTargetsWith(isFailing: (target: ReplacedTarget) => boolean): void;
}

export function createNode(name: string, connection: NodeConnection, reconciler: Reconciler, clock: Clock): CaddyNode {
  const { loader } = reconciler;
  const drainingNow = new Set<{ dial: string }>();
  let bannedRanges: readonly string[] = [];
  let outOfRotation = ALL_IN_ROTATION;
  const carried = loader.carriedOver;
  let { withoutKeepAlive } = carried;
  let acceptedNames: AcceptedNames = new Map();
  let prepareDelivery: ((next: State) => Promise<void>) | undefined;
  // An address stays in the config until the change after its drain, because taking it out sooner would cost a reload.
  let drainingAtLastChange = carried.draining;
  const pool = new UpstreamPool(async () => poolByAddress(await connection.api.upstreams(), loader.served), clock);
  const joining = new Set<{ group: string }>();
  let failsChecks = (_target: ReplacedTarget): boolean => false;
  let replacedAsFailing: readonly ReplacedTarget[] = [];
  const isFailing = (target: ReplacedTarget): boolean =>
    failsChecks(target) ||
    Boolean(loader.served?.outOfRotation.get(target.group)?.has(target.address)) ||
    Boolean(pool.entry(endpointOf(target.address).dial)?.fails);
  async function dialingFor(state: State, joins: readonly string[]): Promise<FileDialing | undefined> {
    const directory = connection.dialDirectory?.path;
    const dialing = loader.dialing ?? (directory && joins.length > 0 ? { directory, groups: new Map() } : undefined);
    if (!dialing) return undefined;
    const replaced = replacedTargets(loader.served, state);
    const judged = replaced.filter(({ alone }) => !alone);
    if (judged.length > 0) await pool.refresh();
    // Caddy keeps a target's record by the name of its file, so the successor would inherit it.
    const failing = judged.filter(isFailing);
    if (replaced.length > 0) replacedAsFailing = failing;
    // A kill could come between two files, which must not leave half of one change in force.
    const needsOneStep = replaced.length > 1 && replaced.some(({ group }) => !joins.includes(group));
    return withNewFiles(withGroups(dialing, state, joins), needsOneStep ? replaced : failing);
  }
  const inputFor = async (state: State, draining: readonly string[], joins: string[] = []): Promise<RenderInput> => ({
    dialing: await dialingFor(stateOn(state, name), joins),
    state,
    bannedRanges,
    draining,
    outOfRotation,
    withoutKeepAlive,
    acceptedNames,
  });
  async function loadChange<Result>(state: State, load: (wanted: Wanted) => Promise<Result>): Promise<Result> {
    const waiting = reconciler.journal.waiting();
    await prepareDelivery?.(stateOn(state, name));
    if (withoutKeepAlive === carried.withoutKeepAlive) withoutKeepAlive = undefined;
    const draining = distinct([...drainingNow].map(({ dial }) => dial));
    const joins = [...joining].map(({ group }) => group);
    const result = await load({ input: await inputFor(state, draining, joins), waiting });
    drainingAtLastChange = draining;
    return result;
  }
  return {
    ...connection,
    name,
    pool,
    status: () => reconciler.status,
    waitingChanges: () => reconciler.journal.waiting(),
    lastChange: () => reconciler.journal.lastChange(),
    features: answeringInTime(connection.features, () => reconciler.status.condition === 'unreachable', clock),
    deliver: (current, next) => loadChange(next, (wanted) => reconciler.deliver(current, wanted)),
    catchUp: (state) => loadChange(state, (wanted) => reconciler.reconcile(wanted)),
    forget: () => reconciler.forget(),
    close() {
      reconciler.stop();
      connection.close?.();
    },
    beforeDelivery(prepare) {
      prepareDelivery = prepare;
    },
    beforeLoad(prepare) {
      loader.beforeLoad = prepare;
      return () => {
        loader.beforeLoad = undefined;
      };
    },
    async reconcile(state, adopt) {
      const waiting = reconciler.journal.waiting();
      await reconciler.reconcile({ input: await inputFor(state, drainingAtLastChange), waiting }, adopt);
    },
    setBannedRanges(ranges) {
      bannedRanges = ranges;
    },
    setOutOfRotation(targets) {
      outOfRotation = targets;
    },
    setWithoutKeepAlive(dials) {
      withoutKeepAlive = dials;
    },
    setAcceptedNames(names) {
      acceptedNames = names;
    },
    acceptedNames: () => acceptedNames,
    outOfRotation: () => loader.served?.outOfRotation ?? ALL_IN_ROTATION,
    keepCounting(dial) {
      const request = { dial };
      drainingNow.add(request);
      return () => void drainingNow.delete(request);
    },
    allowChecksOf(dial) {
      const added = !drainingAtLastChange.includes(dial);
      if (added) drainingAtLastChange = [...drainingAtLastChange, dial];
      return added;
    },
    dialThroughFiles(group) {
      const request = { group };
      joining.add(request);
      return () => void joining.delete(request);
    },
    dialing: () => loader.dialing,
    dialFilesProblem: () =>
      connection.dialDirectory ? loader.dialFilesProblem : 'it shares no directory with Gatehouse',
    replacedAsFailing: () => replacedAsFailing,
    judgeTargetsWith(judge) {
      failsChecks = judge;
    },
  };
}
