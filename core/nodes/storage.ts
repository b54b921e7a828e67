import type { NodeStatus } from './reconciler.ts';

/** Where a Caddy keeps its certificates, keys and ACME accounts. The directories that are handed in are on this machine. */
export interface CaddyStorage {
  /**
   * Puts an archive's files in place in a way that can be rolled back, also after a crash. Resolves to how many it put
   * there.
   */
  install(from: string): Promise<number>;
  keep(): Promise<void>;
  rollBack(): Promise<void>;
  /** A storage has one marker, so nodes that share it read the same. */
  writeMarker(marker: string): Promise<void>;
  readMarker(): Promise<string>;
  /** Resolves to what it had to leave out. Absent for a storage on this machine, which is read where it is. */
  copyTo?(directory: string): Promise<string[]>;
}

/** A node's storage is written to only while it answers, and Gatehouse is the one that configures it. */
export function isOurs(node: { status(): Pick<NodeStatus, 'condition'> }): boolean {
  return ['live', 'refused'].includes(node.status().condition);
}
