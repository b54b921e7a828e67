import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { posix } from 'node:path';
import { SECOND } from '../../core/clock.ts';
import { codeOf, messageOf } from '../../core/errors.ts';
import type { RemoteNode } from '../../core/model/node.ts';
import { adminEndpointOf, fingerprintOf, sshEndpointOf } from '../../core/model/values/node-address.ts';
import { type Dialer, NotForwarded } from '../../core/nodes/dialer.ts';
import type { NodeFiles } from '../../core/nodes/files.ts';
import { HostKeyChanged, type NodeDiagnosis, type NodeStep, NodeUnreachable } from '../../core/nodes/remote.ts';
import { capitalised } from '../../core/text/format.ts';
import type { SshLink } from './link.ts';
import { SignInRefused } from './target.ts';

/** What is tried, all over one link that has not been used yet. */
export interface DiagnosedParts {
  link: SshLink;
  dialer: Dialer;
  files: NodeFiles;
  hasKey: boolean;
  /** Throws `CaddyUnreachable`. */
  askCaddy(): Promise<unknown>;
  /** The files that Caddy may have written for Gatehouse. */
  logs: readonly string[];
}

const FORWARDING_FIX =
  'In its sshd_config, give this user "AllowTcpForwarding local" and "AllowStreamLocalForwarding local", and no PermitOpen. The line in authorized_keys must not forbid forwarding either.';

class Broken extends Error {
  constructor(
    readonly step: NodeStep,
    problem: string,
    readonly fix: string,
  ) {
    super(`${capitalised(problem)}.`);
  }
}

/** Tries all that a node needs, in the order in which each depends on the last. */
export async function diagnose(node: RemoteNode, parts: DiagnosedParts): Promise<NodeDiagnosis> {
  const passed: NodeDiagnosis['passed'] = [];
  try {
    await signIn(node, parts, passed);
    passed.push({ step: 'admin API', detail: await checkAdmin(node, parts) });
    passed.push({ step: 'directory', detail: await checkDirectory(node, parts) });
    passed.push({ step: 'forwarding', detail: await checkForwarding(node, parts) });
    return { passed };
  } catch (error) {
    if (error instanceof Broken)
      return { passed, broken: { step: error.step, problem: error.message, fix: error.fix } };
    if (!(error instanceof NodeUnreachable)) throw error;
    const { host, port } = sshEndpointOf(node.address);
    const fix = `Check that ${host} is up, that sshd listens on port ${port}, and that no firewall keeps the bot out.`;
    return { passed: [], broken: { step: 'connect', problem: `${capitalised(error.message)}.`, fix } };
  }
}

async function signIn(
  node: RemoteNode,
  { link, hasKey }: DiagnosedParts,
  passed: NodeDiagnosis['passed'],
): Promise<void> {
  const { user, host, port } = sshEndpointOf(node.address);
  await link.start();
  const problem = link.problem();
  if (problem && !(problem instanceof HostKeyChanged || problem instanceof SignInRefused)) throw problem;
  passed.push({ step: 'connect', detail: `SSH answers on port ${port} of ${host}.` });

  if (problem instanceof HostKeyChanged) {
    const fix =
      'Compare that with what "ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key.pub" prints on the machine. If it was reinstalled, an admin can trust the new key. If not, another machine answers in its place.';
    throw new Broken('host key', problem.message, fix);
  }
  passed.push({ step: 'host key', detail: fingerprintOf(node.host_key) });

  if (problem) {
    const fix = `Put the bot's public key into the authorized keys of ${user}. If it is there, sshd's log says why it is refused.`;
    throw new Broken('sign in', hasKey ? problem.message : 'the bot has no SSH key that it can use', fix);
  }
  passed.push({ step: 'sign in', detail: `As ${user}.` });
}

async function checkAdmin(node: RemoteNode, parts: DiagnosedParts): Promise<string> {
  const admin = adminEndpointOf(node.admin);
  try {
    await parts.askCaddy();
    return `Caddy answers on ${node.admin}.`;
  } catch (error) {
    if (error instanceof NodeUnreachable) throw error;
    const failure = await tryDial(parts.dialer, 'socket' in admin ? { path: admin.socket } : admin);
    if (!failure)
      throw new Broken('admin API', messageOf(error), "Look at Caddy's own log, and restart it if it hangs.");
    const forbidden = await tryDial(
      parts.dialer,
      'socket' in admin ? { host: '127.0.0.1', port: node.http_port } : admin,
    );
    if (forbidden instanceof NotForwarded) throw new Broken('admin API', forbidden.message, FORWARDING_FIX);
    throw await whyNotOpened(node, parts.files);
  }
}

/** sshd does not say why it cannot open a socket, so the file is looked at. */
async function whyNotOpened({ admin, address }: RemoteNode, files: NodeFiles): Promise<Broken> {
  const { user } = sshEndpointOf(address);
  const isSocket = admin.startsWith('/');
  const found = isSocket ? await files.stat(admin).catch((error: unknown) => codeOf(error) ?? 'unknown') : undefined;
  const access = `Sign in as Caddy's own user, or put ${user} in Caddy's group and end Caddy's admin address with |0660.`;
  if (found === 'EACCES') return new Broken('admin API', `${user} may not enter ${posix.dirname(admin)}`, access);
  if (found) {
    const fix = `Check that Caddy runs, and that sshd has "AllowStreamLocalForwarding local" and no PermitOpen for ${user}. ${access}`;
    return new Broken('admin API', `its SSH server cannot open ${admin}`, fix);
  }
  const setting = isSocket ? `unix/${admin}` : admin;
  return new Broken(
    'admin API',
    `nothing listens on ${admin}`,
    `Start Caddy, with "admin ${setting}" among its global options. If it has another admin address, edit the node.`,
  );
}

async function checkDirectory({ dir, address }: RemoteNode, { files, logs }: DiagnosedParts): Promise<string> {
  if (!dir) return 'None is set, so this node has no log, traffic figures or bans.';
  const { user } = sshEndpointOf(address);
  const attempt = async (what: string, fix: string, work: () => Promise<unknown>): Promise<void> => {
    try {
      await work();
    } catch (error) {
      throw error instanceof NodeUnreachable ? error : new Broken('directory', `${what} (${messageOf(error)})`, fix);
    }
  };

  await attempt(
    'SFTP does not work',
    'Give this user "ForceCommand internal-sftp", and sshd a "Subsystem sftp" line.',
    () => files.stat('/'),
  );
  const trial = posix.join(dir, `.trial-${randomBytes(4).toString('hex')}`);
  await attempt(
    `${user} cannot write to ${dir}`,
    `Make it a directory that both Caddy and ${user} can write to.`,
    async () => {
      await files.makeDirectory(dir, 0o700);
      await files.replace(trial, '', 0o600);
      await files.remove(trial);
    },
  );
  const logFix = `Sign in as Caddy's own user. With Caddy 2.11 or later, ${user} may instead be in its group, with mode 2770 on ${dir}.`;
  for (const log of logs)
    await attempt(`${user} cannot read Caddy's log`, logFix, async () => {
      if (await files.stat(log)) await (await files.open(log)).close();
    });
  const open = ((await files.stat(dir))?.mode ?? 0) & 0o007;
  return `${dir} can be used.${open ? ' It is open to other users, so Caddy is not asked to confirm failed checks.' : ''}`;
}

/** A refused connection will do: Caddy has no listener until it is configured. */
async function checkForwarding({ http_port: port }: RemoteNode, { dialer }: DiagnosedParts): Promise<string> {
  const failure = await tryDial(dialer, { host: '127.0.0.1', port });
  if (failure instanceof NotForwarded) throw new Broken('forwarding', failure.message, FORWARDING_FIX);
  return 'Checks can leave from the node.';
}

async function tryDial(dialer: Dialer, to: { path: string } | { host: string; port: number }): Promise<unknown> {
  const socket = dialer.dial({ ...to, timeout: 5 * SECOND });
  try {
    await once(socket, 'connect');
    return undefined;
  } catch (error) {
    if (error instanceof NodeUnreachable) throw error;
    return error;
  } finally {
    socket.destroy();
  }
}
