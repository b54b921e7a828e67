import type { AuditLog } from '../core/access/audit.ts';
import type { Claims } from '../core/access/claims.ts';
import type { People } from '../core/access/people.ts';
import type { Alerts } from '../core/alerts/alerts.ts';
import type { Subscriptions } from '../core/alerts/subscriptions.ts';
import type { Archives } from '../core/backup/archive.ts';
import type { Backups } from '../core/backup/backups.ts';
import type { Restores } from '../core/backup/restores.ts';
import type { BackupSchedule } from '../core/backup/schedule.ts';
import type { Platform } from '../core/chat/platform.ts';
import type { Uploads } from '../core/chat/uploads.ts';
import type { Clock } from '../core/clock.ts';
import type { Bans } from '../core/crowdsec/bans.ts';
import type { CrowdSec } from '../core/crowdsec/crowdsec.ts';
import type { Presets } from '../core/crowdsec/presets.ts';
import type { Rollouts } from '../core/deploy/rollouts.ts';
import type { Discovery } from '../core/docker/discovery.ts';
import type { Bulletins } from '../core/health/bulletins.ts';
import type { IncidentStore } from '../core/health/incidents.ts';
import type { Muting } from '../core/health/muting.ts';
import type { ProxyErrors } from '../core/health/proxy-errors.ts';
import type { HealthReports } from '../core/health/report.ts';
import type { Subjects } from '../core/health/subject.ts';
import type { Walk } from '../core/health/walk.ts';
import type { Importers } from '../core/import/files.ts';
import type { Imports } from '../core/import/imports.ts';
import type { Edge } from '../core/reconcile/edge.ts';
import type { Modules } from '../core/reconcile/modules.ts';
import type { Reconciler } from '../core/reconcile/reconciler.ts';
import type { Ports } from '../core/routing/url.ts';
import type { Bouncer } from '../core/security/bouncer.ts';
import type { HashPassword } from '../core/security/logins.ts';
import type { Changes } from '../core/state/changes.ts';
import type { Journal } from '../core/state/journal.ts';
import type { BuildInfo, PartStatus, StatusSource } from '../core/status.ts';
import type { Certificates } from '../core/tls/certificates.ts';
import type { DnsCredentials } from '../core/tls/dns.ts';
import type { ZoneReaders } from '../core/tls/dns-test.ts';
import type { DrawUptime, UptimeHistory } from '../core/uptime/history.ts';
import type { Vault } from '../core/vault.ts';

// What each part of the system offers to commands. The wiring builds these.

export interface Routing {
  changes: Changes;
  journal: Journal;
  edge: Edge;
  reconciler: Reconciler;
  ports: Ports;
  edgeParts: StatusSource;
  modules: Modules;
  credentials: DnsCredentials;
}

export interface Watching {
  health: HealthReports;
  subjects: Subjects;
  muting: Muting;
  bulletins: Bulletins;
  incidents: IncidentStore;
  /** Absent when Caddy's log is not shared. */
  proxyErrors: ProxyErrors | undefined;
  uptime: UptimeHistory;
  drawUptime: DrawUptime;
  walk: Walk;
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

export interface Safekeeping {
  backups: Backups;
  archives: Archives;
  restores: Restores;
  schedule: BackupSchedule;
}

export interface Tls {
  certificates: Certificates;
  zoneReaders: ZoneReaders;
  vault: Vault;
}

export interface Security {
  bouncer: Bouncer;
  hashPassword: HashPassword;
}

export interface Banning {
  bouncer: CrowdSec;
  bans: Bans;
  presets: Presets;
  check(): Promise<PartStatus[]>;
}

export interface Importing {
  imports: Imports;
  importers: Importers;
}

export interface Subsystems {
  importing: Importing;
  crowdsec: Banning;
  security: Security;
  discovery: Discovery;
  rollouts: Rollouts;
  tls: Tls;
  safekeeping: Safekeeping;
  uploads: Uploads;
  platforms: readonly Platform[];
  routing: Routing;
  watching: Watching;
  alerting: Alerting;
  access: Access;
  parts: StatusSource;
  build: BuildInfo;
  clock: Clock;
}
