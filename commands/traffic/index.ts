import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { DrawTraffic, TrafficHistory } from '../../core/traffic/history.ts';
import { offeredIf } from '../availability.ts';
import { sharesAnyLog } from '../health/node-logs.ts';
import { trafficShow } from './show.ts';

interface Dependencies {
  changes: Changes;
  nodes: Nodes;
  clock: Clock;
  traffic: TrafficHistory;
  drawTraffic: DrawTraffic;
}

export function trafficCommands({ changes, nodes, traffic, drawTraffic, clock }: Dependencies): Command[] {
  return offeredIf(() => sharesAnyLog(nodes), [trafficShow(changes, nodes, traffic, drawTraffic, clock)]);
}
