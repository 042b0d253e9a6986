// Rows of numbers outside the JavaScript heap, so that an index of millions of entries cannot exhaust it.

type Cells = Int32Array | Float64Array;

export class Table {
  rows = 0;
  private cells: Cells;

  constructor(
    private readonly Kind: new (length: number) => Cells,
    private readonly width: number,
  ) {
    this.cells = new Kind(width * 16);
  }

  /** Adds a row of zeros, and returns its number. */
  add(): number {
    if (this.rows * this.width === this.cells.length) {
      const larger = new this.Kind(this.cells.length * 2);
      larger.set(this.cells);
      this.cells = larger;
    }
    return this.rows++;
  }

  get(row: number, column: number): number {
    return this.cells[row * this.width + column] as number;
  }

  set(row: number, column: number, value: number): void {
    this.cells[row * this.width + column] = value;
  }
}
