import type { Clock } from '../clock.ts';
import { groupBy } from '../collections.ts';
import { endpointOf } from '../model/values/address.ts';
import type { Cause } from '../nodes/probe.ts';
import type { NodeMonitors } from './node-monitors.ts';
import type { TargetRef } from './subjects.ts';
import type { TargetMonitor } from './target-monitor.ts';

/** Less than a failure takes to confirm, so an answer this recent came after the failure began. */
const RECENT = 500;
/** Reached without a network, so they show nothing about one. */
const THIS_MACHINE = ['localhost', '127.0.0.1', '::1'];

/** What one node's probes show of whole machines at one moment. */
export interface MachineSurvey {
  /** No target on these can be connected to. */
  dark: ReadonlySet<string>;
  /** No target on any other machine can be either. */
  allDark: boolean;
  /** These have a target that has not been checked since the bot started, so what is known of them may be old. */
  unchecked: ReadonlySet<string>;
  /** Where the probe last reached a machine. Two names with the same are one machine. */
  ipOf(machine: string): string;
  /** The targets whose results must be in to tell whether this machine is dark, and whether all are. */
  awaited(machine: string): readonly TargetMonitor[];
}

export function machineOf({ address }: TargetRef): string {
  return endpointOf(address).host;
}

/** Not even a refusal came back. */
export function isUnanswered(cause: Cause | undefined): boolean {
  return cause?.kind === 'no-answer' || cause?.kind === 'unreachable';
}

/** Gives the survey of any node, and makes each at most once. */
export function surveyMachines(monitors: Pick<NodeMonitors, 'on'>, clock: Clock): (node: string) => MachineSurvey {
  const surveys = new Map<string, MachineSurvey>();
  return (node) => {
    const survey = surveys.get(node) ?? surveyOf(monitors.on(node)?.targets() ?? [], clock);
    surveys.set(node, survey);
    return survey;
  };
}

function surveyOf(watched: Iterable<TargetMonitor>, clock: Clock): MachineSurvey {
  const probed = [...watched].filter(({ probing }) => probing);
  const ips = new Map(probed.flatMap(({ machine, lastIp }) => (lastIp ? [[machine, lastIp] as const] : [])));
  const ipOf = (machine: string): string => ips.get(machine) ?? machine;
  const targets = probed.filter(({ machine }) => !THIS_MACHINE.includes(ipOf(machine)));
  const machinesOf = (test: (target: TargetMonitor) => boolean): string[] =>
    targets.filter(test).map(({ machine }) => machine);
  const answering = new Set(machinesOf((target) => answeredSince(target, clock.now() - RECENT)).map(ipOf));
  const notLost = targets.filter((target) => !isLost(target));
  const notLostAt = groupBy(notLost, ({ machine }) => ipOf(machine));
  // An app that hangs gives no answer however long it is waited for.
  const mayAnswer = notLost.filter(({ history }) => history.down?.kind !== 'timeout');
  const unanswered = machinesOf(({ history }) => isUnanswered(history.down));
  return {
    dark: new Set(unanswered.filter((machine) => !notLostAt.has(ipOf(machine)))),
    allDark: notLost.length === 0,
    unchecked: new Set(machinesOf(({ history }) => !history.last)),
    ipOf,
    awaited(machine) {
      const ip = ipOf(machine);
      if (answering.has(ip) || THIS_MACHINE.includes(ip)) return [];
      return answering.size > 0 || mayAnswer.length === 0 ? (notLostAt.get(ip) ?? []) : mayAnswer;
    },
  };
}

/** Without a network, names stop resolving too. */
function isLost({ history: { down, streak } }: TargetMonitor): boolean {
  return streak === 0 && (isUnanswered(down) || down?.kind === 'name');
}

function answeredSince({ history: { last } }: TargetMonitor, time: number): boolean {
  const kind = last?.cause?.kind;
  return last !== undefined && last.at >= time && !isUnanswered(last.cause) && kind !== 'timeout' && kind !== 'name';
}
