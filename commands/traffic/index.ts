import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import { type Nodes, onlyNode } from '../../core/nodes/nodes.ts';
import type { DrawTraffic, TrafficHistory } from '../../core/traffic/history.ts';
import { offeredIf } from '../availability.ts';
import { trafficShow } from './show.ts';

interface Dependencies {
  changes: Changes;
  nodes: Nodes;
  traffic: TrafficHistory;
  drawTraffic: DrawTraffic;
}

export function trafficCommands({ changes, nodes, traffic, drawTraffic }: Dependencies): Command[] {
  const { log } = onlyNode(nodes);
  return offeredIf(() => log !== undefined, [trafficShow(changes, log, traffic, drawTraffic)]);
}
