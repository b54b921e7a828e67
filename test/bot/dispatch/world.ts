import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { keptFilesIn } from '../../../adapters/archive/kept-files.ts';
import { nodeCron } from '../../../adapters/cron/cron.ts';
import { uploadsIn } from '../../../adapters/files/uploads.ts';
import { sqliteBackups } from '../../../adapters/sqlite/backups.ts';
import { Database } from '../../../adapters/sqlite/database.ts';
import { sqliteJournal } from '../../../adapters/sqlite/journal.ts';
import { sqliteKeyValues } from '../../../adapters/sqlite/key-values.ts';
import { CAPABILITIES } from '../../../adapters/telegram/descriptor.ts';
import { dataPaths } from '../../../bot/data-paths.ts';
import { USER_ID_PATTERNS } from '../../../bot/platforms.ts';
import { wireAccess } from '../../../bot/wiring/access.ts';
import { wireAlerting } from '../../../bot/wiring/alerting.ts';
import { archiveFolder } from '../../../bot/wiring/archives.ts';
import { wireBoards } from '../../../bot/wiring/boards.ts';
import { wireCertificates } from '../../../bot/wiring/certificates.ts';
import { wireDispatcher } from '../../../bot/wiring/dispatcher.ts';
import { wireHealth } from '../../../bot/wiring/health.ts';
import { wireDiscovery } from '../../../bot/wiring/import.ts';
import { listCommands } from '../../../commands/list.ts';
import { Backups } from '../../../core/backup/backups.ts';
import { NodeRestores } from '../../../core/backup/node-restores.ts';
import { Restores } from '../../../core/backup/restores.ts';
import { refuseBadSchedules } from '../../../core/backup/schedule.ts';
import { DnsCredentials } from '../../../core/certificates/dns-credentials.ts';
import { Changes } from '../../../core/changes/changes.ts';
import { refuseImpossibleCrowdSec } from '../../../core/crowdsec/crowdsec.ts';
import { AddressChecks } from '../../../core/health/address-checks.ts';
import { Imports } from '../../../core/import/imports.ts';
import { emptySite } from '../../../core/import/parsed-config.ts';
import { UpstreamPool } from '../../../core/nodes/pool.ts';
import { upgradeButton } from '../../../core/nodes/upgrade.ts';
import { Redactor } from '../../../core/secrets.ts';
import { switchedOffParts } from '../../../core/security/status.ts';
import { collectParts } from '../../../core/status.ts';
import { Vault } from '../../../core/vault.ts';
import { scriptedNetwork } from '../../core/health/network.ts';
import { FakeClock } from '../../support/clock.ts';
import { textOf } from '../../support/gatehouse.ts';
import { oneNode } from '../../support/one-node.ts';
import { scratchDirectory } from '../../support/servers.ts';
import { ChatLog } from './chat-log.ts';

/**
 * The real dispatcher, commands, write path, backups and SQLite, with a Caddy that takes everything.
 * Ann and Bob are admins, and Olga is an operator. Commands that need a network have nothing to call.
 * With `privateChats` the bot can write to anyone, so Ann's chat gets the alerts by default.
 */
export async function dispatchWorld({
  privateChats = false,
  claimed = true,
  dockerHosts = [],
  importers = {},
  now = undefined,
} = {}) {
  const paths = dataPaths(scratchDirectory());
  const db = new Database(paths.database).migrate();
  const [clock, redactor, vault] = [new FakeClock(now), new Redactor(), new Vault(randomBytes(32))];
  const app = {
    ...{ db, clock, redactor, vault, paths },
    config: { GATEHOUSE_ADMINS: claimed ? ['telegram:1'] : [] },
    build: { version: '1.2.3', commit: 'abc', builtAt: '2026-01-01T00:00:00Z' },
    kv: sqliteKeyValues(db),
    journal: sqliteJournal(db),
    uploads: uploadsIn(paths.uploads),
    log: pino({ enabled: false }),
  };
  const dnsCredentials = new DnsCredentials(vault, redactor);
  const posted = [];
  const chats = new Map();
  const chatAt = (address) => chats.get(address) ?? chats.set(address, new ChatLog()).get(address);
  const messenger = {
    channel: 'telegram',
    async send(chat, message) {
      posted.push({ chat, message });
      return chatAt(chat).post(message);
    },
    edit: async (chat, id, message) => chatAt(chat).edit(id, message),
  };
  /** What Caddy, CrowdSec and the network answer, and further parts of `/status`, for a test to change. */
  const outside = {
    features: new Set(),
    planUpgrade: () => ({ kind: 'manual', steps: ['Rebuild it.'] }),
    handshake: { kind: 'closed' },
    check: () => ({ status: 200 }),
    names: {},
    running: undefined,
    runsChecks: false,
    crowdSecProblem: undefined,
    parts: [],
  };
  let running;

  function start() {
    const coverageProblem = () => outside.crowdSecProblem;
    const guards = [refuseImpossibleCrowdSec(coverageProblem), refuseBadSchedules(nodeCron)];
    const alerting = wireAlerting(app, [messenger]);
    const access = wireAccess(app, alerting, privateChats ? [{ ...messenger, directChat: (id) => id }] : []);
    const archives = archiveFolder({ GATEHOUSE_LOCAL_NODE: true }, paths, app.build, vault);
    const backups = new Backups(sqliteBackups(db), archives, clock);
    const hashPassword = async (password) => `hash of ${password.length} characters`;
    const known = async () => outside.features;
    const node = {
      beforeDelivery() {},
      judgeTargetsWith() {},
      setAcceptedNames() {},
      acceptedNames: () => new Map(),
      ...scriptedNetwork(clock),
      listeners: { httpPort: 80, httpsPort: 443 },
      pool: new UpstreamPool(async () => [], clock),
      status: () => ({ condition: 'live', since: 0, reconciles: 0, loads: 0 }),
      describe: () => 'It takes everything.',
      features: {
        ...{ known, refresh: known, moduleOf: (name) => name, howToGet: () => 'Rebuild it.', upgradeButton },
        get lastSeen() {
          return outside.features;
        },
      },
      upgrader: { plan: async (plugins) => outside.planUpgrade(plugins) },
      api: { inspect: async () => outside.running },
      runsChecks: () => outside.runsChecks,
      client: { handshake: async () => outside.handshake },
      setOutOfRotation() {},
      outOfRotation: () => new Map(),
    };
    const nodes = oneNode(node);
    const changes = new Changes(app.journal, db.transaction, nodes, guards, clock);
    // A tap waits for this check, so it cannot take simulated time.
    const openProbe = (spec) => ({ run: async () => outside.check(spec), async runThroughCaddy() {}, close() {} });
    const resolver = { resolve: async (name) => outside.names[name] ?? [], localAddresses: () => [] };
    const health = wireHealth(app, nodes, changes, alerting, undefined);
    const parts = () =>
      collectParts([health, { status: () => [...switchedOffParts(changes.state), ...outside.parts] }]);
    const commands = listCommands({
      ...wireCertificates(app, nodes, changes, alerting),
      addressChecks: new AddressChecks(changes, oneNode({ openProbe, runsChecks: () => false }), resolver, clock),
      ...wireDiscovery({ config: { GATEHOUSE_DOCKER_HOSTS: dockerHosts } }, resolver),
      ...health,
      parts,
      boards: wireBoards(app, alerting, access.users, changes, health.health, parts).boards,
      crowdsec: {
        phase: 'off',
        managed: true,
        coverageProblem,
        problem: () => undefined,
        ready: async () => undefined,
      },
      bans: { stopped: true, working: false },
      presets: { installable: false },
      diagnoseCrowdSec: async () => [],
      dnsCredentials,
      // The real ones would call Cloudflare and Amazon.
      zoneReaders: {},
      ...{ ...app, ...alerting, ...access, changes, archives, backups, hashPassword },
      restores: new Restores(
        backups,
        archives,
        undefined,
        new NodeRestores(nodes, keptFilesIn(paths.restoring), alerting.alerts, app.kv),
        changes,
        vault,
        alerting.alerts,
        app.kv,
      ),
      imports: new Imports(changes, hashPassword, vault, node.features, clock),
      // Caddy is what parses a Caddyfile, so here a file is only the name of one site.
      importers: {
        archive: async () => undefined,
        caddyfileVariables: () => [],
        caddyfile: async ({ text: name }) => ({
          sites: [{ ...emptySite([name]), upstream: { targets: [{ address: '10.0.0.50:80' }] } }],
          warnings: [],
        }),
        ...importers,
      },
      schedule: { nextRuns: () => [] },
      nodes,
      platforms: [],
      userIdPatterns: USER_ID_PATTERNS,
    });
    const dispatcher = wireDispatcher(app, commands, access, alerting, changes);
    alerting.outbox.start();
    running = { changes, backups, commands, dispatcher, ...alerting, ...access };
  }

  function person(sender, place) {
    const chat = chatAt(place.chat);
    async function send(input, more = {}) {
      const response = await running.dispatcher.dispatch({ sender, place, input, ...more });
      return response && { ...response, text: textOf(response.message), messageId: chat.show(input, response) };
    }
    return {
      id: sender.id,
      chat,
      send,
      /** Presses the button with this label on the newest message that has one. */
      tap: (label) => send(chat.pressOf(label)),
      say: (text, file = undefined) =>
        send(
          { kind: 'text', text },
          file && { attachments: [{ name: 'file', open: async () => Readable.from([Buffer.from(file)]) }] },
        ),
      press({ message, messageId }, label) {
        const button = message.buttons?.find((one) => one.label === label);
        if (!button) throw new Error(`No ${label} button under:\n${textOf(message)}`);
        return send({ kind: 'press', id: button.id, messageId });
      },
    };
  }

  /** In their private chat, or in a shared one when `room` is given. */
  const inChat = (id, name, room = undefined) =>
    person(
      { id: `telegram:${id}`, name },
      { channel: 'telegram', chat: String(room ?? id), name, private: !room, capabilities: CAPABILITIES },
    );
  const local = (channel) =>
    person({ id: channel, name: channel }, { channel, chat: channel, name: channel, private: true });

  const world = {
    ...{ db, clock, redactor, journal: app.journal, dnsCredentials, inChat, local, outside },
    ann: inChat(1, 'Ann'),
    bob: inChat(2, 'Bob'),
    olga: inChat(3, 'Olga'),
    get running() {
      return running;
    },
    get state() {
      return running.changes.state;
    },
    /** What the outbox has delivered to this chat. */
    async postedTo(chat) {
      await clock.advance(0);
      return posted.filter((one) => one.chat === String(chat));
    },
    /** Runs commands as a script that approves, each of which must succeed. */
    async run(...lines) {
      let response;
      for (const text of lines) {
        response = await local('exec').send({ kind: 'text', text }, { approve: true });
        if (response.outcome !== 'done') throw new Error(`${text}\n${response.text}`);
      }
      return response;
    },
    async restart() {
      await running.outbox.stop();
      start();
    },
  };
  start();
  onTestFinished(async () => {
    await running.outbox.stop();
    db.close();
  });
  if (claimed) await world.run('/user add telegram:2 admin', '/user add telegram:3 operator');
  return world;
}
