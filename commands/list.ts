import type { Command } from '../core/chat/command.ts';
import { aclAdd } from './acl/add.ts';
import { aclList } from './acl/list.ts';
import { aclRemove } from './acl/remove.ts';
import { aclTest } from './acl/test.ts';
import { alertsHere } from './alerts/here.ts';
import { alertsList } from './alerts/list.ts';
import { alertsOff } from './alerts/off.ts';
import { alertsTest } from './alerts/test.ts';
import { authBasic } from './auth/basic.ts';
import { authForward } from './auth/forward.ts';
import { authOff } from './auth/off.ts';
import { backupList } from './backup/list.ts';
import { backupNow } from './backup/now.ts';
import { backupRemove } from './backup/remove.ts';
import { backupRestore } from './backup/restore.ts';
import { backupSchedule } from './backup/schedule.ts';
import { backupSend } from './backup/send.ts';
import { backupVerify } from './backup/verify.ts';
import { banAdd } from './ban/add.ts';
import { banList } from './ban/list.ts';
import { banRemove } from './ban/remove.ts';
import { certList } from './cert/list.ts';
import { certRemove } from './cert/remove.ts';
import { certShow } from './cert/show.ts';
import { certUpload } from './cert/upload.ts';
import { configApply } from './config/apply.ts';
import { configExport } from './config/export.ts';
import { configImport } from './config/import.ts';
import { crowdSecAlerts } from './crowdsec/alerts.ts';
import { crowdSecInstall } from './crowdsec/install.ts';
import { crowdSecPresets } from './crowdsec/presets.ts';
import { crowdSecStatus } from './crowdsec/status.ts';
import { dnsList } from './dns/list.ts';
import { dnsSet } from './dns/set.ts';
import { dnsSwitch } from './dns/switch.ts';
import { dnsTest } from './dns/test.ts';
import { dockerExpose } from './docker/expose.ts';
import { dockerList } from './docker/list.ts';
import { edgeAdopt } from './edge/adopt.ts';
import { edgeReconcile } from './edge/reconcile.ts';
import { edgeStatus } from './edge/status.ts';
import { audit } from './general/audit.ts';
import { claim } from './general/claim.ts';
import { help } from './general/help.ts';
import { status } from './general/status.ts';
import { version } from './general/version.ts';
import { whoami } from './general/whoami.ts';
import { groupAdd } from './group/add.ts';
import { groupList } from './group/list.ts';
import { groupRemove } from './group/remove.ts';
import { groupSet } from './group/set.ts';
import { groupShow } from './group/show.ts';
import { healthAck } from './health/ack.ts';
import { healthCheck } from './health/check.ts';
import { healthShow } from './health/health.ts';
import { healthIncidents } from './health/incidents.ts';
import { healthLogs } from './health/logs.ts';
import { healthUptime } from './health/uptime.ts';
import { historyList } from './history/list.ts';
import { historyUndo } from './history/undo.ts';
import { hostAdd } from './host/add.ts';
import { hostList } from './host/list.ts';
import { hostMaintenance } from './host/maintenance.ts';
import { hostRemove } from './host/remove.ts';
import { hostSet } from './host/set.ts';
import { hostShow } from './host/show.ts';
import { hostSwitch } from './host/switch.ts';
import { hostTest } from './host/test.ts';
import { ratelimitOff } from './ratelimit/off.ts';
import { ratelimitSet } from './ratelimit/set.ts';
import { redirectAdd } from './redirect/add.ts';
import { redirectList } from './redirect/list.ts';
import { redirectRemove } from './redirect/remove.ts';
import { routeAdd } from './route/add.ts';
import { routeList } from './route/list.ts';
import { routeRemove } from './route/remove.ts';
import { securityReset } from './security/reset.ts';
import { securitySet } from './security/set.ts';
import { securityStatus } from './security/status.ts';
import { settingsList } from './settings/list.ts';
import { settingsSet } from './settings/set.ts';
import { silenceAdd } from './silence/add.ts';
import { silenceList } from './silence/list.ts';
import { silenceRemove } from './silence/remove.ts';
import type { Subsystems } from './subsystems.ts';
import { targetAdd } from './target/add.ts';
import { targetDrain } from './target/drain.ts';
import { targetList } from './target/list.ts';
import { targetRemove } from './target/remove.ts';
import { targetSet } from './target/set.ts';
import { targetSwap } from './target/swap.ts';
import { targetSwitch } from './target/switch.ts';
import { userAdd } from './user/add.ts';
import { userList } from './user/list.ts';
import { userRemove } from './user/remove.ts';
import { wafExclude } from './waf/exclude.ts';
import { wafSet } from './waf/set.ts';
import { windowAdd } from './window/add.ts';
import { windowList } from './window/list.ts';
import { windowRemove } from './window/remove.ts';

/** Every command, in the order of menus and help. Each is handed only what it uses. */
export function listCommands(subsystems: Subsystems): Command[] {
  const {
    routing,
    watching,
    alerting,
    access,
    safekeeping,
    tls,
    security,
    discovery,
    rollouts,
    uploads,
    platforms,
    parts,
    build,
    clock,
  } = subsystems;
  const { backups, archives, restores, schedule } = safekeeping;
  const { changes, journal, edge, reconciler, ports, edgeParts, modules, credentials } = routing;
  const { health, subjects, muting, bulletins, incidents, proxyErrors, uptime, drawUptime, walk } = watching;
  const { alerts, subscriptions } = alerting;
  const { people, claims, auditLog } = access;
  const { bouncer, bans, presets, check } = subsystems.crowdsec;
  const { imports, importers } = subsystems.importing;
  const commands: Command[] = [
    status(changes, health, parts, build),

    hostAdd(changes, ports),
    hostList(changes, health),
    hostShow(changes, health, ports),
    hostSet(changes),
    hostSwitch(changes, true),
    hostSwitch(changes, false),
    hostMaintenance(changes, clock),
    hostRemove(changes),
    hostTest(changes, walk),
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
    targetSwap(changes, rollouts, alerts),
    targetDrain(changes, rollouts),
    routeAdd(changes),
    routeList(changes),
    routeRemove(changes),
    redirectAdd(changes),
    redirectList(changes),
    redirectRemove(changes),
    dockerList(discovery),
    dockerExpose(changes, discovery, ports),
    historyList(journal),
    historyUndo(changes, journal),
    configExport(changes),
    configApply(changes, uploads),
    configImport(imports, importers, uploads),

    healthShow(changes, health),
    healthCheck(changes, health),
    healthAck(changes, subjects, bulletins),
    healthIncidents(changes, subjects, incidents, clock),
    healthUptime(changes, subjects, uptime, drawUptime),
    healthLogs(changes, subjects, proxyErrors),
    silenceAdd(changes, muting),
    silenceList(muting),
    silenceRemove(muting),
    windowAdd(changes, subjects),
    windowList(changes, clock),
    windowRemove(changes),
    alertsHere(subscriptions, changes),
    alertsOff(subscriptions),
    alertsList(subscriptions),
    alertsTest(alerts),

    backupNow(backups),
    backupList(backups),
    backupVerify(backups),
    backupSend(backups, archives, platforms),
    backupRemove(backups),
    backupSchedule(changes, schedule),
    backupRestore(changes, backups, restores, uploads),

    certList(tls.certificates, clock),
    certShow(changes, tls.certificates, clock),
    certUpload(changes, uploads, tls.vault, clock),
    certRemove(changes),
    dnsList(changes, credentials, modules),
    dnsSet(changes, credentials, modules),
    dnsSwitch(changes, true),
    dnsSwitch(changes, false),
    dnsTest(changes, credentials, tls.zoneReaders),

    securityStatus(changes, modules, reconciler, security.bouncer),
    securitySet(changes, security.bouncer, clock),
    securityReset(changes, alerts),
    aclAdd(changes, 'allow'),
    aclAdd(changes, 'deny'),
    aclRemove(changes),
    aclList(changes),
    aclTest(changes),
    authBasic(changes, security.hashPassword, tls.vault),
    authForward(changes),
    authOff(changes),
    ratelimitSet(changes),
    ratelimitOff(changes),
    wafSet(changes),
    wafExclude(changes, true),
    wafExclude(changes, false),
    crowdSecStatus(changes, bouncer, check),
    crowdSecAlerts(changes, bans),
    crowdSecPresets(presets, clock),
    crowdSecInstall(changes, presets),
    banAdd(changes, bans),
    banList(changes, bans, clock),
    banRemove(changes, bans),

    settingsList(changes),
    settingsSet(changes, people),
    edgeStatus(reconciler, edgeParts),
    edgeReconcile(changes, reconciler, edgeParts),
    edgeAdopt(changes, imports, edge, reconciler, edgeParts),
    userAdd(people, changes),
    userList(people),
    userRemove(people, changes, subscriptions),
    audit(auditLog),
    version(build),
    whoami(),
    claim(claims),
    help(() => commands),
  ];
  return commands;
}
