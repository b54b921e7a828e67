import type { DnsCredentials } from '../../core/certificates/dns-credentials.ts';
import type { ZoneReaders } from '../../core/certificates/dns-test.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Clock } from '../../core/clock.ts';
import { featuresOfAny } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { dnsList } from './list.ts';
import { CredentialQuestions } from './questions.ts';
import { dnsSet } from './set.ts';
import { dnsShow } from './show.ts';
import { dnsSwitch } from './switch.ts';
import { dnsTest } from './test.ts';

interface Dependencies {
  nodes: Nodes;
  changes: Changes;
  dnsCredentials: DnsCredentials;
  zoneReaders: ZoneReaders;
  clock: Clock;
}

export function dnsCommands(dependencies: Dependencies): Command[] {
  const { nodes, changes, dnsCredentials, zoneReaders, clock } = dependencies;
  const features = featuresOfAny(() => nodes.all());
  return [
    dnsList(changes, dnsCredentials, features, nodes),
    dnsShow(changes, dnsCredentials, features, nodes, zoneReaders),
    dnsSet(changes, dnsCredentials, features, new CredentialQuestions(clock)),
    dnsSwitch(changes, true),
    dnsSwitch(changes, false),
    dnsTest(changes, dnsCredentials, zoneReaders),
  ];
}
