import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { RemoteStorage } from '../../adapters/archive/remote-storage.ts';
import { AccessLogCopy } from '../../adapters/caddy/access-log-copy.ts';
import { CaddyAdmin } from '../../adapters/caddy/admin.ts';
import { BanDirectory } from '../../adapters/caddy/ban-files.ts';
import { ClockOffset } from '../../adapters/caddy/clock-offset.ts';
import { CaddyController } from '../../adapters/caddy/controller.ts';
import { SharedDialDirectory } from '../../adapters/caddy/dial-directory.ts';
import { CaddyFeatures } from '../../adapters/caddy/features.ts';
import { CaddyLog, logFilesIn } from '../../adapters/caddy/log.ts';
import { NodeDirectory } from '../../adapters/caddy/node-directory.ts';
import { PolledTail } from '../../adapters/caddy/polled-tail.ts';
import { storageLocator } from '../../adapters/caddy/storage-location.ts';
import { listenerClientAt } from '../../adapters/network/listener-client.ts';
import { httpProbes } from '../../adapters/network/probe.ts';
import type { Resolver } from '../../adapters/network/resolver.ts';
import { systemTrust } from '../../adapters/network/system-trust.ts';
import { diagnose } from '../../adapters/ssh/diagnosis.ts';
import { dialerOver } from '../../adapters/ssh/dialer.ts';
import { SshLink } from '../../adapters/ssh/link.ts';
import { RemoteNetwork } from '../../adapters/ssh/network.ts';
import { RemoteProbes } from '../../adapters/ssh/probes.ts';
import { SftpFiles } from '../../adapters/ssh/sftp-files.ts';
import { loadSsh } from '../../adapters/ssh/target.ts';
import { answerWithin, SECOND } from '../../core/clock.ts';
import type { RemoteNode } from '../../core/model/node.ts';
import { adminEndpointOf, sshEndpointOf } from '../../core/model/values/node-address.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import type { OwnListener } from '../../core/nodes/listeners.ts';
import type { RemoteConnection, RemoteNodes } from '../../core/nodes/remote.ts';
import { upgradeButton } from '../../core/nodes/upgrade.ts';
import { SshKey } from '../../core/system/ssh-key.ts';
import { sentences } from '../../core/text/format.ts';
import { manualUpgrader } from './caddy-binary.ts';
import { adminListener, sharedRenderContext, siteListeners } from './caddy-context.ts';
import type { AppContext } from './context.ts';

/** Often enough for a line about a dead target to reach the chat within two seconds. */
const LOG_POLL = SECOND / 4;
/** Each file takes two round trips, so many go at once. */
const FILES_AT_ONCE = 32;

export function wireSshKey({ journal, vault, redactor }: AppContext): SshKey {
  const makePair = async () => (await import('../../adapters/ssh/keys.ts')).makeKeyPair();
  return new SshKey(journal.state(), makePair, vault, redactor);
}

/** Caddys on other machines: the adapters of the local one, given a way to dial and to reach files over SSH. */
export function wireRemoteNodes(
  app: AppContext,
  key: Pick<SshKey, 'publicKey' | 'privateKey'>,
  resolver: Resolver,
): RemoteNodes {
  const { redactor, paths, kv, clock } = app;
  const trust = systemTrust(process.env);

  function reach(node: RemoteNode) {
    const target = () => ({ address: node.address, hostKey: node.host_key, privateKey: key.privateKey() });
    const link = new SshLink(target);
    const dialer = dialerOver(link);
    const address = node.admin.startsWith('/') ? { socket: node.admin } : { origin: `http://${node.admin}` };
    const clockOffset = new ClockOffset(node.name, kv, clock);
    const admin = new CaddyAdmin(address, redactor, dialer, clockOffset);
    return { target, link, dialer, files: new SftpFiles(link), admin, clockOffset };
  }

  function connect(node: RemoteNode): RemoteConnection {
    const { target, link, dialer, files, admin, clockOffset } = reach(node);
    const listeners = { bind: '', httpPort: node.http_port, httpsPort: node.https_port };
    const shared = sharedRenderContext(app);
    const { directory, log, bans, banFiles } = node.dir
      ? sharedDirectory(app, node, files, clockOffset, shared.acme.root)
      : {};
    const acme = { ...shared.acme, root: directory?.acmeRoot ?? shared.acme.root };
    const context = { ...shared, ...listeners, acme, bans, logFile: log?.path };
    const features = new CaddyFeatures(admin, (feature) => upgradeButton(feature, node.name));
    const dialPlace = { directory: posix.join(node.dir, 'dial'), concurrency: FILES_AT_ONCE };
    const network = new RemoteNetwork(link, files, resolver);
    const probes = new RemoteProbes(link, target, (targets) =>
      httpProbes({ lookup: resolver.lookup, trust, caddy: directory, remote: { targets, caddy: dialer } }),
    );
    const api = new CaddyController(admin, features, context, paths.replacedConfigs, redactor, clock, directory);

    link.onChange(() => {
      if (link.problem()) return;
      // The machine may have been set up afresh while it was away.
      void network.refresh();
      void banFiles?.restore();
    });
    void link.start();
    return {
      link,
      files,
      network,
      api,
      features,
      upgrader: manualUpgrader(features),
      listeners,
      ownListeners: ownListenersOf(node),
      client: listenerClientAt('127.0.0.1', listeners, dialer),
      openProbe: probes.open,
      runsChecks: () => directory?.path !== undefined,
      log,
      banFiles,
      dialDirectory: node.dir ? new SharedDialDirectory(files, dialPlace, admin, features) : undefined,
      storage: new RemoteStorage({
        node: node.name,
        files,
        locate: storageLocator(admin, clock),
        localRoot: () => answerWithin(clock, 2 * SECOND, api.localRoot()),
        scratch: paths.scratch,
      }),
      describe: () =>
        sentences(`At ${node.address}, on ports ${node.http_port} and ${node.https_port}.`, clockOffset.describe()) ??
        '',
      close() {
        void log?.stop();
        probes.close();
        link.close();
      },
    };
  }

  return {
    connect,
    publicKey: () => key.publicKey(),
    readHostKey: async (address) => (await loadSsh()).readHostKey(address),
    diagnose(node) {
      const { admin, ...parts } = reach(node);
      const caddy = { askCaddy: () => admin.get('/config/'), logs: Object.values(logFilesIn(node.dir)) };
      const hasKey = key.privateKey() !== undefined;
      return diagnose(node, { ...parts, ...caddy, hasKey }).finally(() => parts.link.close());
    },
  };
}

/** Its machine's addresses are known only once it has answered, and a Caddy in a container has yet another. */
function ownListenersOf({ address, admin, http_port: httpPort, https_port: httpsPort }: RemoteNode): OwnListener[] {
  const [machine, adminAt] = [['', sshEndpointOf(address).host], adminEndpointOf(admin)];
  return [
    ...('port' in adminAt ? [...machine, adminAt.host].map((host) => adminListener(host, adminAt.port)) : []),
    ...machine.flatMap((host) => siteListeners(host, { httpPort, httpsPort })),
  ];
}

/** What a node has only with a directory that its Caddy and the SSH user share. */
function sharedDirectory(
  { paths, redactor }: AppContext,
  { name, dir }: RemoteNode,
  files: NodeFiles,
  clockOffset: ClockOffset,
  acmeRoot: string | undefined,
) {
  const bans = { directory: posix.join(dir, 'bans'), accessLog: logFilesIn(dir).access };
  const copy = join(paths.nodeLogs, `${name}.log`);
  return {
    bans,
    directory: new NodeDirectory(files, dir, acmeRoot === undefined ? undefined : readIfHere(acmeRoot)),
    banFiles: new BanDirectory(files, bans.directory, copy, FILES_AT_ONCE),
    log: new CaddyLog(
      dir,
      redactor,
      (path, onLine, backlog) => new PolledTail(files, path, onLine, { backlog, every: LOG_POLL }),
      [new AccessLogCopy(files, bans.accessLog, copy)],
      clockOffset,
    ),
  };
}

/** With an external Caddy, the path may mean something only on that one's machine. A node is then given it as it is. */
function readIfHere(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}
