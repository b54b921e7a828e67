type Write = (details: Record<string, unknown>, message: string) => void;

/** Pass a thrown value as `{ err }`. Known secrets are masked on the way out. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}
