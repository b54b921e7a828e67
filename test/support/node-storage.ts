import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RemoteStorage } from '../../adapters/archive/remote-storage.ts';
import { localFiles } from '../../adapters/files/local-files.ts';
import { NodeUnreachable } from '../../core/nodes/remote.ts';
import { scratchDirectory } from './servers.ts';

export const ROOT = 'pki/authorities/local/root.crt';

/** A node's storage on real files, with no SSH and no Caddy. Its link is lost after `callsLeft` more calls. */
export function storageMachine(directory = scratchDirectory()) {
  const machine = {
    directory,
    callsLeft: Number.POSITIVE_INFINITY,
    files: { ...localFiles },
    root: undefined,
    connect,
  };
  const overLink =
    (call) =>
    async (...args) => {
      if (machine.callsLeft-- <= 0) throw new NodeUnreachable('the link is down');
      return call(...args);
    };

  function connect(name) {
    const files = new Proxy(machine.files, { get: (real, call) => overLink(real[call]) });
    const localRoot = overLink(() => machine.root ?? readFileSync(join(machine.directory, ROOT), 'utf8'));
    const locate = overLink(() => machine.directory);
    return {
      name,
      status: () => ({ condition: machine.callsLeft > 0 ? 'live' : 'unreachable' }),
      api: { localRoot },
      storage: new RemoteStorage({
        node: name,
        files,
        locate,
        localRoot: () => localRoot().catch(() => undefined),
        scratch: scratchDirectory(),
      }),
    };
  }
  return machine;
}

export const nodeEntity = (name) => ({
  name,
  address: `ssh://caddy@${name}.test:22`,
  admin: '/run/caddy/admin.sock',
  dir: '',
  http_port: 80,
  https_port: 443,
  host_key: 'ssh-ed25519 AAAA',
});
