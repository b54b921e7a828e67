import type { Changes } from '../../core/changes/changes.ts';
import type { Command } from '../../core/chat/command.ts';
import type { Uploads } from '../../core/chat/uploads.ts';
import type { ContainerNames } from '../../core/import/container-names.ts';
import type { Importers } from '../../core/import/files.ts';
import type { Imports } from '../../core/import/imports.ts';
import { configApply } from './apply.ts';
import { configExport } from './export.ts';
import { configImport } from './import.ts';

interface Dependencies {
  changes: Changes;
  uploads: Uploads;
  imports: Imports;
  importers: Importers;
  containerNames: ContainerNames;
}

export function configCommands(dependencies: Dependencies): Command[] {
  const { changes, uploads, imports, importers, containerNames } = dependencies;
  return [
    configExport(changes),
    configApply(changes, uploads),
    configImport(imports, importers, containerNames, uploads),
  ];
}
