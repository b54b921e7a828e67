/** How one part of the system is doing, for `/status`. */
export interface PartStatus {
  name: string;
  /** `limited` works, but with less than it could. */
  state: 'ok' | 'limited' | 'down';
  detail: string;
}

export type StatusSource = () => PartStatus[];

export const PART_ICONS: Record<PartStatus['state'], string> = { down: '🔴', limited: '🟠', ok: '🟢' };

export interface BuildInfo {
  version: string;
  commit: string;
  builtAt: string;
}
