import type { Cancel, Clock } from '../clock.ts';
import type { State } from '../model/state.ts';
import type { PartStatus } from '../status.ts';
import { capitalised, sentences } from '../text/format.ts';
import type { CaddyApi, RenderInput } from './caddy-api.ts';
import { type Features, oldVersionParts } from './features.ts';
import type { ListenerClient, Listeners, OwnListener } from './listeners.ts';
import type { NodeLog } from './log.ts';
import type { ManagedProcess } from './managed-process.ts';
import { UpstreamPool } from './pool.ts';
import type { OpenProbe } from './probe.ts';
import type { NodeCondition, NodeStatus, Reconciler } from './reconciler.ts';
import { ALL_IN_ROTATION, type OutOfRotation } from './rotation.ts';
import type { AcceptedNames } from './server-name.ts';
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
  /** These three are absent for an external Caddy that does not share the directory. */
  readonly log: NodeLog | undefined;
  readonly storage: CaddyStorage | undefined;
  readonly banFiles: BanFiles | undefined;
  /** Only for a Caddy that Gatehouse runs. */
  readonly managed?: ManagedProcess;
  describe(): string;
}

/** Puts an archive's certificates into Caddy's storage in a way that can be rolled back, also after a crash. */
export interface CaddyStorage {
  /** Resolves to how many files it put in place. */
  install(from: string): Promise<number>;
  keep(): Promise<void>;
  rollBack(): Promise<void>;
}

/** The files from which Caddy learns of banned addresses, with no reload. */
export interface BanFiles {
  /** Where Caddy logs requests for CrowdSec to read. */
  readonly accessLog: string;
  set(addresses: ReadonlySet<string>): Promise<void>;
}

/** One Caddy, with all that belongs to it. */
export interface CaddyNode extends NodeConnection {
  readonly name: string;
  readonly pool: UpstreamPool;
  status(): Readonly<NodeStatus>;
  /** Loads a state that is not stored yet. Resolves to why that must wait, if so, or throws `CaddyRefused`. */
  deliver(current: State, next: State): Promise<string | undefined>;
  /** Sets what `deliver` does first, with the state that it is about to load. */
  beforeDelivery(prepare: (next: State) => Promise<void>): void;
  /** Makes Caddy run the stored state. Given a foreign config's fingerprint, replaces that config too. */
  reconcile(state: State, adopt?: string): Promise<void>;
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
}

/** For now there is one. Code that works for any number loops over them, and the rest calls `onlyNode`. */
export type Nodes = readonly [CaddyNode];

export function onlyNode([node]: Nodes): CaddyNode {
  return node;
}

export function createNode(name: string, connection: NodeConnection, reconciler: Reconciler, clock: Clock): CaddyNode {
  const drainingNow = new Set<string>();
  let bannedRanges: readonly string[] = [];
  let outOfRotation = ALL_IN_ROTATION;
  const carried = reconciler.carriedOver();
  let { withoutKeepAlive } = carried;
  let acceptedNames: AcceptedNames = new Map();
  let prepareDelivery: ((next: State) => Promise<void>) | undefined;
  // An address stays in the config until the change after its drain, because taking it out sooner would cost a reload.
  let drainingAtLastChange = carried.draining;
  const inputFor = (state: State, draining: readonly string[]): RenderInput => ({
    state,
    bannedRanges,
    draining,
    outOfRotation,
    withoutKeepAlive,
    acceptedNames,
  });
  return {
    ...connection,
    name,
    pool: new UpstreamPool(() => connection.api.upstreams(), clock),
    status: () => reconciler.status,
    async deliver(current, next) {
      await prepareDelivery?.(next);
      if (withoutKeepAlive === carried.withoutKeepAlive) withoutKeepAlive = undefined;
      const draining = [...drainingNow];
      const delayed = await reconciler.deliver(current, inputFor(next, draining));
      drainingAtLastChange = draining;
      return delayed;
    },
    beforeDelivery(prepare) {
      prepareDelivery = prepare;
    },
    reconcile: (state, adopt) => reconciler.reconcile(inputFor(state, drainingAtLastChange), adopt),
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
    outOfRotation: () => reconciler.served?.outOfRotation ?? ALL_IN_ROTATION,
    keepCounting(dial) {
      drainingNow.add(dial);
      return () => void drainingNow.delete(dial);
    },
    allowChecksOf(dial) {
      const added = !drainingAtLastChange.includes(dial);
      if (added) drainingAtLastChange = [...drainingAtLastChange, dial];
      return added;
    },
  };
}

export const CONDITION_TITLES: Record<NodeCondition, string> = {
  starting: 'Caddy is starting',
  live: 'Caddy runs the wanted config',
  unreachable: 'Caddy is unreachable',
  foreign: 'Caddy runs a foreign config',
  refused: 'Caddy refuses the wanted config',
};

/** What `/status` and `/edge status` say about a node. */
export function nodeParts(node: CaddyNode): PartStatus[] {
  const { condition, reason } = node.status();
  const detail = sentences(reason && `${capitalised(reason)}.`, node.describe()) ?? '';
  const missing = (part: string, name: string, detail: string): PartStatus => ({
    part,
    name,
    state: 'limited',
    detail,
  });
  const critical = condition === 'unreachable' || condition === 'refused';
  return [
    {
      part: 'caddy',
      name: `Caddy: ${condition}`,
      state: condition === 'live' ? 'ok' : 'down',
      detail,
      critical,
      title: CONDITION_TITLES[condition],
      button: { label: 'Caddy', command: 'edge status' },
      instruction: condition === 'foreign' ? 'To adopt it, run /edge adopt.' : undefined,
    },
    ...oldVersionParts(node.features),
    ...(node.log
      ? []
      : [
          missing(
            'caddy_log',
            "Caddy's log is not shared",
            'Set CADDY_LOG_DIR for faster alerts, logs, traffic figures and alerts about 5xx answers.',
          ),
        ]),
    ...(node.storage
      ? []
      : [missing('caddy_data', "Caddy's data is not shared", 'Set CADDY_DATA_DIR to have certificates in backups.')]),
  ];
}
