import type { AuditLog } from '../core/access/audit.ts';
import type { Claims } from '../core/access/claims.ts';
import type { People } from '../core/access/people.ts';
import type { Alerts } from '../core/alerts/alerts.ts';
import type { Subscriptions } from '../core/alerts/subscriptions.ts';
import type { Command } from '../core/chat/command.ts';
import type { HealthReports } from '../core/health/report.ts';
import type { Edge } from '../core/reconcile/edge.ts';
import type { Reconciler } from '../core/reconcile/reconciler.ts';
import type { Ports } from '../core/routing/url.ts';
import type { Changes } from '../core/state/changes.ts';
import type { Journal } from '../core/state/journal.ts';
import type { BuildInfo, StatusSource } from '../core/status.ts';
import { alertsHere } from './alerts/here.ts';
import { alertsList } from './alerts/list.ts';
import { alertsOff } from './alerts/off.ts';
import { alertsTest } from './alerts/test.ts';
import { edgeAdopt } from './edge/adopt.ts';
import { edgeReconcile } from './edge/reconcile.ts';
import { edgeStatus } from './edge/status.ts';
import { audit } from './general/audit.ts';
import { claim } from './general/claim.ts';
import { help } from './general/help.ts';
import { status } from './general/status.ts';
import { whoami } from './general/whoami.ts';
import { groupAdd } from './group/add.ts';
import { groupList } from './group/list.ts';
import { groupRemove } from './group/remove.ts';
import { groupSet } from './group/set.ts';
import { groupShow } from './group/show.ts';
import { healthCheck } from './health/check.ts';
import { healthShow } from './health/health.ts';
import { historyUndo } from './history/undo.ts';
import { hostAdd } from './host/add.ts';
import { hostList } from './host/list.ts';
import { hostRemove } from './host/remove.ts';
import { hostSet } from './host/set.ts';
import { hostShow } from './host/show.ts';
import { hostSwitch } from './host/switch.ts';
import { targetAdd } from './target/add.ts';
import { targetList } from './target/list.ts';
import { targetRemove } from './target/remove.ts';
import { targetSet } from './target/set.ts';
import { targetSwitch } from './target/switch.ts';
import { userAdd } from './user/add.ts';
import { userList } from './user/list.ts';
import { userRemove } from './user/remove.ts';

export interface Routing {
  changes: Changes;
  journal: Journal;
  edge: Edge;
  reconciler: Reconciler;
  ports: Ports;
  edgeParts: StatusSource;
}

export interface Watching {
  health: HealthReports;
}

export interface Alerting {
  alerts: Alerts;
  subscriptions: Subscriptions;
}

export interface Access {
  people: People;
  claims: Claims;
  auditLog: AuditLog;
}

export interface Subsystems {
  routing: Routing;
  watching: Watching;
  alerting: Alerting;
  access: Access;
  parts: StatusSource;
  build: BuildInfo;
}

/** Every command, in the order of menus and help. Each is handed only what it uses. */
export function listCommands({ routing, watching, alerting, access, parts, build }: Subsystems): Command[] {
  const { changes, journal, edge, reconciler, ports, edgeParts } = routing;
  const { health } = watching;
  const { alerts, subscriptions } = alerting;
  const { people, claims, auditLog } = access;
  const commands: Command[] = [
    status(changes, health, parts, build),

    hostAdd(changes, ports),
    hostList(changes, health),
    hostShow(changes, health, ports),
    hostSet(changes),
    hostSwitch(changes, true),
    hostSwitch(changes, false),
    hostRemove(changes),
    groupAdd(changes),
    groupList(changes),
    groupShow(changes, health),
    groupSet(changes),
    groupRemove(changes),
    targetAdd(changes),
    targetList(changes, health),
    targetSet(changes),
    targetSwitch(changes, true),
    targetSwitch(changes, false),
    targetRemove(changes),
    historyUndo(changes, journal),

    healthShow(changes, health),
    healthCheck(changes, health),
    alertsHere(subscriptions, changes),
    alertsOff(subscriptions),
    alertsList(subscriptions),
    alertsTest(alerts),

    edgeStatus(reconciler, edgeParts),
    edgeReconcile(changes, reconciler, edgeParts),
    edgeAdopt(changes, edge, reconciler, edgeParts),
    userAdd(people),
    userList(people),
    userRemove(people),
    audit(auditLog),
    whoami(),
    claim(claims),
    help(() => commands),
  ];
  return commands;
}
