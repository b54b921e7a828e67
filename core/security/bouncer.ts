/** Whatever keeps banned addresses out. */
export interface Bouncer {
  /** Why bans are not in force although they are wanted. */
  obstacle(): string | undefined;
  /** Resolves once it works, and calls `onSlow` if that is not at once. Throws a `Refusal` if it does not come up. */
  ready(onSlow: () => void): Promise<void>;
}
