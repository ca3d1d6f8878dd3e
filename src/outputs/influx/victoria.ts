import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { DAY, MINUTE, SECOND, type Span } from '../../metering/time.ts';
import { parseAnswer } from '../../runtime/validation.ts';
import type { InfluxClient, Point } from './client.ts';
import { measurementOf, type SeriesName } from './schema.ts';
import { type Row, Store } from './store.ts';

/** VictoriaMetrics acknowledges a point before reads show it. In a new series that takes up to about 11 s. */
const VISIBLE_AFTER = 15 * SECOND;
/** Writing pauses while so many points wait to become visible, which bounds the memory they take. */
const MOST_RECENT = 50_000;

const exportedSeries = z.object({
  metric: z.object({ __name__: z.string(), db: z.string().optional() }),
  values: z.array(z.number()),
  timestamps: z.array(z.number()),
});

/**
 * VictoriaMetrics takes InfluxDB's writes, stores each field as a series `<measurement>_<field>`, and keeps every
 * duplicate. So no point may be sent twice, and reads must not miss one that was sent.
 */
export class VictoriaStore extends Store {
  /** Acknowledged writes that reads may not show yet, oldest first. */
  private recent: { visibleAt: number; points: readonly Point[] }[] = [];
  /** Until then a write of unknown outcome may still appear: one that failed, or one of the previous process. */
  private unsureUntil = performance.now() + VISIBLE_AFTER;

  constructor(client: InfluxClient, site: string) {
    super(client, site, 'victoriametrics', 'VictoriaMetrics');
  }

  override async write(points: readonly Point[], signal: AbortSignal): Promise<void> {
    this.recent = this.recent.filter(({ visibleAt }) => visibleAt > performance.now());
    if (this.recent.reduce((count, write) => count + write.points.length, 0) > MOST_RECENT)
      await sleepUntil(this.recent[0].visibleAt, signal);
    try {
      await super.write(points, signal);
    } catch (error) {
      this.unsureUntil = performance.now() + VISIBLE_AFTER;
      throw error;
    }
    const history = points.filter(({ measurement }) => measurement !== 'meter');
    if (history.length > 0) this.recent.push({ visibleAt: performance.now() + VISIBLE_AFTER, points: history });
  }

  override settle(signal: AbortSignal): Promise<void> {
    return sleepUntil(this.unsureUntil, signal);
  }

  override visibleAt(): number {
    return Math.max(this.unsureUntil, this.recent.at(-1)?.visibleAt ?? 0);
  }

  override async lastRound(now: number, signal: AbortSignal): Promise<number> {
    const fortnight = { start: now - 14 * DAY, end: now + MINUTE };
    const series = await this.exported('meter_round', [['site', this.site]], fortnight, signal);
    return series.flatMap(({ values }) => values).reduce((most, round) => Math.max(most, round), 0);
  }

  /** The raw samples of the series whose names match a pattern. */
  private async exported(
    names: string,
    tags: [string, string][],
    span: Span,
    signal: AbortSignal,
  ): Promise<z.infer<typeof exportedSeries>[]> {
    const labels = tags.map(([tag, value]) => `${tag}=${JSON.stringify(value)}`);
    const query = new URLSearchParams({
      'match[]': `{__name__=~"${names}",${labels}}`,
      start: String(span.start / SECOND),
      end: String(span.end / SECOND),
    });
    const lines = (await this.client.get(`/api/v1/export?${query}`, signal)).split('\n').filter(Boolean);
    const { database } = this.client.options;
    return lines
      .map((text) => parseAnswer(exportedSeries, { text }))
      .filter(({ metric }) => (metric.db ?? database) === database);
  }

  protected override async rows(series: SeriesName, span: Span, signal: AbortSignal): Promise<Row[]> {
    const measurement = measurementOf(series);
    const tags = Object.entries({ site: this.site, meter: series.id, metric: series.metric, unit: series.unit });
    const unseen = this.recent
      .flatMap(({ visibleAt, points }) => (visibleAt > performance.now() ? points : []))
      .filter((point) => point.measurement === measurement && tags.every(([tag, value]) => point.tags?.[tag] === value))
      .map(({ timestamp, fields }): Row => ({ time: timestamp, value: fields?.value, seconds: fields?.seconds }));
    const stored = (await this.exported(`${measurement}_(value|seconds)`, tags, span, signal)).flatMap(
      ({ metric, values, timestamps }) => {
        const field = metric.__name__.slice(measurement.length + 1);
        return timestamps.map((time, index): Row => ({ time, value: 0, seconds: 0, [field]: values[index] }));
      },
    );
    // A point's two fields may become visible apart, so for a recent one our own copy counts.
    const known = new Set(unseen.map(({ time }) => time));
    return [...stored.filter(({ time }) => !known.has(time)), ...unseen].filter(
      ({ time }) => time >= span.start && time < span.end,
    );
  }
}

async function sleepUntil(instant: number, signal: AbortSignal): Promise<void> {
  while (instant > performance.now()) await sleep(instant - performance.now() + 1, undefined, { signal });
}
