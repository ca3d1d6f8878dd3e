import type { Entry } from './reading.ts';

/** In millionths of the meter's unit. */
export interface LevelSummary {
  mean: number;
  min: number;
  max: number;
}

/** Summarises samples, added in order of time, between each pair of neighbouring edges. */
export class LevelSummaries {
  private readonly tallies: ({ sum: number; count: number; min: number; max: number } | null)[];
  private bucket = 0;

  constructor(private readonly edges: readonly number[]) {
    this.tallies = new Array(Math.max(0, edges.length - 1)).fill(null);
  }

  add(samples: readonly Entry[]): void {
    for (const { start, amount } of samples) {
      while (this.edges[this.bucket + 1] <= start) this.bucket++;
      const tally = this.tallies[this.bucket] ?? { sum: 0, count: 0, min: amount, max: amount };
      tally.sum += amount;
      tally.count++;
      tally.min = Math.min(tally.min, amount);
      tally.max = Math.max(tally.max, amount);
      this.tallies[this.bucket] = tally;
    }
  }

  summaries(): (LevelSummary | null)[] {
    return this.tallies.map(
      (tally) => tally && { mean: Math.round(tally.sum / tally.count), min: tally.min, max: tally.max },
    );
  }
}
