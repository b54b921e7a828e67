import type { Certificates } from '../../core/certificates/monitor.ts';
import type { SharingWarnings } from '../../core/certificates/sharing-warnings.ts';
import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import type { Clock } from '../../core/clock.ts';
import { featuresOfAny } from '../../core/nodes/features.ts';
import type { Nodes } from '../../core/nodes/nodes.ts';
import type { Vault } from '../../core/vault.ts';
import { certAdd } from './add.ts';
import { certList } from './list.ts';
import { certRemove } from './remove.ts';
import { certRoot } from './root.ts';
import { certShow } from './show.ts';
import { certUpload } from './upload.ts';
import { certUse } from './use.ts';

interface Dependencies {
  certificates: Certificates;
  sharingWarnings: SharingWarnings;
  clock: Clock;
  changes: Changes;
  nodes: Nodes;
  uploads: Uploads;
  vault: Vault;
}

export function certCommands(dependencies: Dependencies): Command[] {
  const { certificates, sharingWarnings, nodes, clock, changes, uploads, vault } = dependencies;
  const features = featuresOfAny(() => nodes.all());
  return [
    certList(changes, certificates, sharingWarnings, clock),
    certShow(changes, certificates, sharingWarnings, clock),
    certAdd(changes, features),
    certUpload(changes, uploads, vault, clock),
    certUse(changes, features),
    certRemove(changes),
    certRoot(nodes, clock),
  ];
}
