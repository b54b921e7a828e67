import { hostname } from 'node:os';
import { filesInArchive } from '../../adapters/archive/in-memory.ts';
import { readCaddyfile } from '../../adapters/caddy/import/caddyfile.ts';
import { readCaddyJson } from '../../adapters/caddy/import/sites.ts';
import { findVariables } from '../../adapters/caddy/import/variables.ts';
import { dockerEngine } from '../../adapters/docker/engine.ts';
import { readNginxProxyManager } from '../../adapters/nginx-proxy-manager/hosts.ts';
import { hashPassword } from '../../adapters/passwords/bcrypt.ts';
import type { Changes } from '../../core/changes/changes.ts';
import { DockerDiscovery } from '../../core/docker/discovery.ts';
import { Refusal } from '../../core/errors.ts';
import { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import { Imports } from '../../core/import/imports.ts';
import { sharedFeatures } from '../../core/nodes/features.ts';
import type { Network } from '../../core/nodes/listeners.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import { isUpToDate } from '../../core/nodes/status.ts';
import type { AppContext } from './context.ts';

export interface WiredImports {
  imports: Imports;
  importers: Importers;
}

export function wireImports({ vault, clock }: AppContext, nodes: Nodes, changes: Changes): WiredImports {
  const features = sharedFeatures(() => nodes.all());
  return {
    imports: new Imports(changes, hashPassword, vault, features, clock),
    importers: {
      archive: filesInArchive,
      caddyfileVariables: findVariables,
      async caddyfile(source, values) {
        const node = nodes.all().find(isUpToDate) ?? nodes.all()[0];
        if (!node)
          throw new Refusal('unavailable', 'Caddy is what reads a Caddyfile, and there is no node. Add one first.');
        return readCaddyfile(source, values, node.api, node.listeners);
      },
      caddyJson: readCaddyJson,
      nginxProxyManager: readNginxProxyManager,
    },
  };
}

export function wireDiscovery(
  { config }: Pick<AppContext, 'config'>,
  network: Network,
): { discovery: DockerDiscovery; containerNames: ContainerNames } {
  const { GATEHOUSE_DOCKER_HOSTS: servers, CADDY_ADMIN_URL: admin, XDG_RUNTIME_DIR: runtime } = config;
  const caddyHost = admin && 'origin' in admin ? new URL(admin.origin).hostname : undefined;
  const discovery = new DockerDiscovery(servers, dockerEngine(runtime), network, caddyHost, hostname());
  return { discovery, containerNames: new ContainerNames(network, discovery) };
}
