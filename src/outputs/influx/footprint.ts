import type { Settings } from '../../ledger/settings.ts';
import { DAY, floorTo, MINUTE, type Span, slices } from '../../metering/time.ts';

/** Points of equal length at equal steps, all in minutes from UTC midnight. */
type Run = [first: number, step: number, count: number, length: number];

/** The length of a point whose write may or may not have arrived. */
export const UNSURE = -MINUTE;

/**
 * Which points InfluxDB holds of each meter, as the length of each by its start. Without deletes, this is how a point
 * that a correction has made void is found, to be overwritten with zero.
 */
export class Footprint {
  constructor(private readonly settings: Settings<Run[]>) {}

  read(id: string, span: Span): Map<number, number> {
    const points = [...slices(span, DAY)].flatMap(({ start }) => this.day(id, floorTo(start, DAY)));
    return new Map(points.filter(([start]) => start >= span.start && start < span.end));
  }

  /** Replaces what is noted for a span. */
  write(id: string, span: Span, points: ReadonlyMap<number, number>): void {
    const all = [...points];
    for (const part of slices(span, DAY)) {
      const midnight = floorTo(part.start, DAY);
      const isInPart = ([start]: [number, number]): boolean => start >= part.start && start < part.end;
      const day = [...this.day(id, midnight).filter((point) => !isInPart(point)), ...all.filter(isInPart)];
      const runs: Run[] = [];
      for (const [start, length] of day.sort(([a], [b]) => a - b)) {
        const minute = (start - midnight) / MINUTE;
        const run = runs.at(-1);
        if (run?.[2] === 1) run[1] = minute - run[0];
        if (run && run[3] === length / MINUTE && run[0] + run[1] * run[2] === minute) run[2]++;
        else runs.push([minute, 0, 1, length / MINUTE]);
      }
      if (runs.length > 0) this.settings.set(`${id}/${midnight / DAY}`, runs);
      else this.settings.delete(`${id}/${midnight / DAY}`);
    }
  }

  /** The days on which a meter has points. */
  days(id: string): Span[] {
    return this.settings.entries(`${id}/`).map(([key]) => {
      const start = Number(key.slice(id.length + 1)) * DAY;
      return { start, end: start + DAY };
    });
  }

  private day(id: string, midnight: number): [start: number, length: number][] {
    return (this.settings.get(`${id}/${midnight / DAY}`) ?? []).flatMap(([first, step, count, length]) =>
      Array.from({ length: count }, (_, index): [number, number] => [
        midnight + (first + index * step) * MINUTE,
        length * MINUTE,
      ]),
    );
  }
}
