/** The readings of one file, side by side in typed arrays: as objects, ten years of them would fill the memory. */
export class Readings {
  length = 0;
  start = new Float64Array(16);
  /** Equal to `start` for a sample. */
  end = new Float64Array(16);
  value = new Float64Array(16);
  /** NaN where the file states none. */
  cost = new Float64Array(16);
  line = new Uint32Array(16);

  add(start: number, end: number, value: number, cost: number, line: number): void {
    if (this.length === this.start.length) this.reserve(2 * this.length);
    const index = this.length++;
    this.start[index] = start;
    this.end[index] = end;
    this.value[index] = value;
    this.cost[index] = cost;
    this.line[index] = line;
  }

  addFrom(other: Readings, index: number, value = other.value[index], cost = other.cost[index]): void {
    this.add(other.start[index], other.end[index], value, cost, other.line[index]);
  }

  /** Drops the readings that `isKept` refuses. It is asked in order, and may look at its own reading and later ones. */
  keep(isKept: (index: number) => boolean): void {
    let kept = 0;
    for (let index = 0; index < this.length; index++) {
      if (!isKept(index)) continue;
      if (kept < index) for (const column of this.columns()) column[kept] = column[index];
      kept++;
    }
    this.length = kept;
  }

  /** Frees the memory of readings that have been copied. */
  release(): void {
    Object.assign(this, new Readings());
  }

  reverse(): void {
    for (const column of this.columns()) column.subarray(0, this.length).reverse();
  }

  /** Readings that compare as equal keep their order. */
  sort(compare: (a: number, b: number) => number): void {
    let sorted = 1;
    while (sorted < this.length && compare(sorted - 1, sorted) <= 0) sorted++;
    if (sorted >= this.length) return;
    const order = Array.from({ length: this.length }, (_, index) => index).sort(compare);
    const before = new Float64Array(this.length);
    for (const column of this.columns()) {
      before.set(column.subarray(0, this.length));
      for (let index = 0; index < this.length; index++) column[index] = before[order[index]];
    }
  }

  sortByTime(): void {
    this.sort((a, b) => this.start[a] - this.start[b] || this.end[a] - this.end[b]);
  }

  sameSpan(a: number, b: number): boolean {
    return this.start[a] === this.start[b] && Object.is(this.end[a], this.end[b]);
  }

  values(): Float64Array {
    return this.value.subarray(0, this.length);
  }

  hasCosts(): boolean {
    return this.cost.subarray(0, this.length).some((cost) => !Number.isNaN(cost));
  }

  private columns(): (Float64Array | Uint32Array)[] {
    return [this.start, this.end, this.value, this.cost, this.line];
  }

  /** Makes room for this many readings in all. */
  reserve(size: number): void {
    if (size <= this.start.length) return;
    for (const name of ['start', 'end', 'value', 'cost'] as const) {
      const larger = new Float64Array(size);
      larger.set(this[name]);
      this[name] = larger;
    }
    const lines = new Uint32Array(size);
    lines.set(this.line);
    this.line = lines;
  }
}
