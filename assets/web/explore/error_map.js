// A map as the browser holds it. `ts1core/ui/explore/error_map.py` writes what this reads.

const placeOfLeast = (values) => values.indexOf(Math.min(...values));

export class ErrorMap {
  constructor(head) {
    Object.assign(this, { head, parts: 0, columns: [], rivals: [], summary: "" });
  }

  get complete() {
    return this.parts === this.head.total;
  }

  add(parts) {
    for (const part of parts) {
      if (part.cells) this.columns[part.column] = part.cells;
      else if (part.rival) this.rivals.push(part);
      else this.summary = part.summary;
    }
    this.parts += parts.length;
    const errors = this.head.ratios.map((_, at) => this.columns[at]?.map(({ error }) => error));
    // The least error of each column, or null for one that has not come.
    this.least = errors.map((each) => (each ? Math.min(...each) : null));
    const column = placeOfLeast(this.least.map((each) => each ?? Infinity));
    if (errors[column]) this.best = [column, placeOfLeast(errors[column])];
  }

  nearestKnown(column) {
    const distance = (least, at) => (least === null ? Infinity : Math.abs(at - column));
    return placeOfLeast(this.least.map(distance));
  }

  // The column and the row that lie nearest to a point.
  cellAt({ ratio, t }) {
    const nearest = (axis, value) => placeOfLeast(axis.map((v) => Math.abs(Math.log(v / value))));
    return [nearest(this.head.ratios, ratio), nearest(this.head.t, t)];
  }
}
