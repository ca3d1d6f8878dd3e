import type { Meter } from '../../metering/meter.ts';
import type { Entry } from '../../metering/reading.ts';
import { bisect, SECOND, type Span } from '../../metering/time.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { InfluxClient } from './client.ts';
import { measurementOf } from './schema.ts';

/**
 * Finds points in InfluxDB that this ledger has no record of: those written after the backup that the ledger was
 * restored from, or by an earlier installation. Beside new points of another resolution they would be counted twice.
 */
export class UnknownPoints {
  /** By meter key, the start of the newest point that InfluxDB held when this process first looked. */
  private readonly newest = new Map<number, number>();

  constructor(
    private readonly client: InfluxClient,
    private readonly site: string,
  ) {}

  /** The points from before this process that start within a span, and perhaps some of its own. */
  async within(meter: Meter, span: Span, signal: AbortSignal): Promise<Span[]> {
    let newest = this.newest.get(meter.key);
    if (newest === undefined) {
      newest = (await this.points(meter, 'ORDER BY time DESC LIMIT 1', signal)).at(0)?.start ?? -Infinity;
      this.newest.set(meter.key, newest);
    }
    const end = Math.min(span.end, newest + SECOND);
    if (end <= span.start) return [];
    const points = await this.points(meter, `AND time >= ${span.start}ms AND time < ${end}ms`, signal);
    return points.filter((point) => point.end > point.start);
  }

  private async points(meter: Meter, clause: string, signal: AbortSignal): Promise<Span[]> {
    const { id, metric, unit } = meter;
    try {
      const rows = await this.client.query<{ time: number; seconds: number }>(
        `SELECT "seconds" FROM "${measurementOf(meter)}"
         WHERE "site" = $site AND "meter" = $id AND "metric" = $metric AND "unit" = $unit ${clause}`,
        { site: this.site, id, metric, unit },
        signal,
      );
      return rows.map(({ time, seconds }) => ({ start: time * SECOND, end: (time + seconds) * SECOND }));
    } catch (error) {
      // Carry on without the check if the user may only write, or the server has no InfluxQL. A real fault will show in
      // the write.
      if (error instanceof IntegrationError && error.state === 'needs_attention') return [];
      throw error;
    }
  }
}

/**
 * The unknown points that overlap any of `points`, which are in order of time. The others stay, as the only record of
 * their time.
 */
export function unknownPointsUnder(unknownPoints: readonly Span[], points: readonly Entry[]): Span[] {
  return unknownPoints.filter(
    (unknown) => points[bisect(points.length, (index) => points[index].end > unknown.start)]?.start < unknown.end,
  );
}
