// biome-ignore-all lint/suspicious/noControlCharactersInRegex: reading escape sequences is this file's job
const TOKEN = /\x1b\[([\d;?]*)([A-Za-z])|./gsu;
const UNFINISHED_ESCAPE = /\x1b(\[[\d;?]*)?$/;

/** As much of a terminal as readline needs, with endless scrollback. Every character is one cell wide. */
export class Screen {
  private readonly rows: string[][] = [[]];
  private row = 0;
  private column = 0;
  private unfinished = '';
  /** The lowest row that has been reached, which is the window's last once it has scrolled. */
  private bottom = 0;
  private erasedFrom = Number.POSITIVE_INFINITY;

  constructor(
    private readonly width: number,
    private readonly height: number,
  ) {}

  write(data: string): void {
    const text = this.unfinished + data;
    this.unfinished = UNFINISHED_ESCAPE.exec(text)?.[0] ?? '';
    for (const [token, argument, code] of text.slice(0, text.length - this.unfinished.length).matchAll(TOKEN)) {
      if (code) this.control(code, Number(argument) || 1);
      else if (token === '\r') this.column = 0;
      else if (token === '\n') this.row++;
      else this.put(token);
      this.bottom = Math.max(this.bottom, this.row);
    }
  }

  /** The rows that the cursor has left behind. */
  finishedLines(from: number): string[] {
    return Array.from({ length: Math.max(0, this.row - from) }, (_, index) => this.line(from + index));
  }

  /** The highest row that was erased since the last call. */
  takeErased(): number {
    const row = this.erasedFrom;
    this.erasedFrom = Number.POSITIVE_INFINITY;
    return row;
  }

  currentLine(): string {
    return this.line(this.row);
  }

  text(): string {
    return Array.from({ length: Math.max(this.rows.length, this.row + 1) }, (_, row) => this.line(row)).join('\n');
  }

  private line(row: number): string {
    return Array.from(this.rows[row] ?? [], (cell) => cell ?? ' ').join('');
  }

  private put(character: string): void {
    if (this.column >= this.width) {
      this.row++;
      this.column = 0;
    }
    const cells = this.rows[this.row] ?? [];
    cells[this.column++] = character;
    this.rows[this.row] = cells;
  }

  private control(code: string, count: number): void {
    // The cursor cannot climb into the scrollback.
    if (code === 'A') this.row = Math.max(0, this.bottom - this.height + 1, this.row - count);
    if (code === 'B') this.row += count;
    if (code === 'C') this.column += count;
    if (code === 'D') this.column = Math.max(0, this.column - count);
    if (code === 'G') this.column = count - 1;
    if (code === 'J' || code === 'K') this.rows[this.row]?.splice(this.column);
    if (code === 'J') this.rows.splice(this.row + 1);
    if (code === 'J') this.erasedFrom = Math.min(this.erasedFrom, this.row);
  }
}
