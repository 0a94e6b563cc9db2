// Between an .ipynb's flat lines and its cells. It imports nothing of the editor.
import { type Cell, cellsOf, placeOf } from "../../project/notebook";

/** A line of a cell; both count from 1. */
export interface Spot {
  cell: number;
  line: number;
  /** Finds the cell again after others were edited or moved, for as long as its own text stays. */
  key: string;
}

/** One state of a notebook's cells. */
export class Layout {
  readonly cells: Cell[];
  readonly keys: string[];

  constructor(sources: readonly string[]) {
    this.cells = cellsOf(sources.map((source) => ({ type: "code", source })));
    const copies = new Map<string, number>();
    this.keys = this.cells.map(({ lines }) => {
      const text = lines.join("\n");
      const copy = copies.get(text) ?? 0;
      copies.set(text, copy + 1);
      return `${copy} ${text}`;
    });
  }

  /** Undefined past the notebook's end. */
  spot(flatLine: number): Spot | undefined {
    const place = placeOf(this.cells, flatLine);
    if (!place || place.line > (this.cells[place.cell - 1]?.lines.length ?? 0)) return undefined;
    return { ...place, key: this.keys[place.cell - 1] ?? "" };
  }
}
