/** Remembers the updates that have been taken, because platforms deliver some twice. */
export interface Deliveries {
  /** True the first time it is asked about an id, and never again. */
  isFirst(id: string, now: number): boolean;
}
