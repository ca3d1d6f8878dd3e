import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Tariff } from '../metering/tariff.ts';
import type { PricePoint } from '../metering/tariff-schedule.ts';
import { DAY, floorTo, HOUR, MINUTE, type Span, slices } from '../metering/time.ts';
import { convert, type Unit, unitFacts } from '../metering/units.ts';
import { type Assumption, assumptionOf } from './prices/assumptions.ts';
import { entriesOf, type ListedPrice } from './prices/lists.ts';
import { type Entry, overlay, type Point, spansOf, Timeline, within } from './prices/timeline.ts';

const WEEK = 7 * DAY;
/** A price that changed no more often than this in a week is a fixed one, which will stay as it is. */
const MOST_CHANGES_OF_FIXED = 2;
/** A sensor that is polled may show the hour's price this late. */
const POLLING_DELAY = 5 * MINUTE;

export type TariffUnits = Pick<Tariff, 'unit' | 'conversion_factor'>;

/** What turns a price per `per` into one per the tariff's unit; undefined if the two cannot be compared. */
export function priceFactor(terms: TariffUnits, meterUnit: Unit, per: Unit | undefined): number | undefined {
  const { unit = meterUnit, conversion_factor } = terms;
  const isLike = (a: Unit, b: Unit): boolean => unitFacts(a).dimension === unitFacts(b).dimension;
  if (per === undefined) return 1;
  if (isLike(per, unit)) return convert(1, unit, per);
  if (conversion_factor === undefined || !isLike(per, meterUnit)) return undefined;
  return convert(1, meterUnit, per) / conversion_factor;
}

/** The prices of Home Assistant entities, in whole currency units: those that are known, and those to expect. */
export class PriceHistory {
  readonly timeline: Timeline<number>;
  /** By entity. A forecast changes by the minute and comes again after a restart, so it is not stored. */
  readonly forecasts = new Map<string, Entry<number>[]>();

  constructor(
    ledger: Ledger,
    private readonly now: () => number,
  ) {
    this.timeline = new Timeline(ledger, z.number());
  }

  /** Stores published prices. Gives the first instant whose price has changed, if any has. */
  add(entityId: string, prices: readonly ListedPrice[]): number | undefined {
    return this.timeline.write(entityId, entriesOf(prices), 'published');
  }

  /**
   * The prices of a tariff's entity for each of the tariff's units: those in the span and the last one before. Where
   * none is published, the future has the integration's forecast, or else the usual price.
   */
  forTariff(
    tariff: TariffUnits & Pick<Tariff, 'price_entity'>,
    meterUnit: Unit,
    span: Span,
  ): (PricePoint & { assumed?: Assumption })[] {
    const entityId = tariff.price_entity?.entity_id ?? '';
    const factors = new Map<Unit | undefined, number | undefined>();
    const converted = (points: readonly Point<number>[]): Point<number>[] => {
      const result: Point<number>[] = [];
      for (const { at, value, per, source } of points) {
        if (!factors.has(per)) factors.set(per, priceFactor(tariff, meterUnit, per));
        const factor = factors.get(per);
        if (factor !== undefined) result.push({ at, value: value * factor, source });
      }
      return result;
    };

    const now = this.now();
    const forecast = (this.forecasts.get(entityId) ?? []).filter(({ start }) => start > now);
    const isOpen = (old: string): boolean => old === 'held' || old === 'state';
    let points = converted(overlay(this.timeline.around(entityId, span), forecast, 'forecast', isOpen));
    const nextHour = floorTo(now, HOUR) + HOUR;
    if (span.end > nextHour) {
      const week = { start: nextHour - WEEK, end: nextHour };
      const future = { start: Math.max(nextHour, floorTo(span.start, HOUR)), end: span.end };
      const usual = usualPrices(converted(this.timeline.around(entityId, week)), week, future);
      points = overlay(points, usual, 'usual', isOpen);
    }
    const isCoarse = points.some(({ source }) => source === 'statistics') && this.changesWithinHours(entityId);
    return within(points, span).map((point) => ({
      at: point.at,
      price: point.value,
      assumed: point.source === 'statistics' && isCoarse ? 'hourly' : assumptionOf(point, now),
    }));
  }

  /** Whether one price an hour is too few for this entity, to judge by its latest. */
  private changesWithinHours(entityId: string): boolean {
    return this.timeline
      .latest(entityId, 2)
      .some(
        ({ at, value, source }, index, all) =>
          at % HOUR >= POLLING_DELAY &&
          [source, all[index - 1]?.source].every((one) => one === 'state' || one === 'published') &&
          value !== all[index - 1].value,
      );
  }
}

/**
 * What to expect in `future`: a fixed price stays, and another is at its mean of the week. With a whole week to go by,
 * each hour of the day has a mean of its own, so that a car that charges at night is not priced at the evening's peak.
 */
function usualPrices(points: readonly Point<number>[], week: Span, future: Span): Entry<number>[] {
  const parts = spansOf(points, week);
  if (parts.length === 0) return [];
  const changes = parts.filter(({ value }, index) => index > 0 && value !== parts[index - 1].value).length;
  if (changes <= MOST_CHANGES_OF_FIXED) return [{ ...future, value: parts[parts.length - 1].value }];

  const hourOf = (instant: number): number => Math.floor((instant % DAY) / HOUR);
  const sums = new Array<number>(24).fill(0);
  for (const part of parts) {
    for (const { start, end } of slices(part, HOUR)) sums[hourOf(start)] += part.value * (end - start);
  }
  const length = week.end - parts[0].start;
  if (length < WEEK) return [{ ...future, value: sums.reduce((sum, one) => sum + one) / length }];
  return Array.from(slices(future, HOUR), (hour) => ({ ...hour, value: sums[hourOf(hour.start)] / (WEEK / 24) }));
}
