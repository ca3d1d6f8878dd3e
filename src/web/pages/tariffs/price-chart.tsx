import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { bucketEdges } from '../../../metering/calendar.ts';
import { HOUR, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { Assumption } from '../../../tariffs/prices/assumptions.ts';
import type { pricesReply } from '../../../tariffs/prices/price-routes.ts';
import type { Reply } from '../../data/api.ts';
import { now } from '../../data/home.ts';
import { money, UNKNOWN, unitPrice } from '../../words/figures.ts';
import { period, spanOf, time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';

export type Prices = Reply<typeof pricesReply>;
export type Priced = Prices['prices'][number];

export const ASSUMPTION_NAMES: Record<Assumption, Phrase> = {
  forecast: 'Forecast',
  usual: 'Not published yet',
  held: 'Missing, so the last known is used',
  hourly: 'Only known by the hour',
  fallback: "Missing, so the tariff's own is used",
};

/** To four decimals: a mean has more than anyone wants to read. */
export function priceText({ price, unit }: Priced, currency: string): string {
  return price === null ? UNKNOWN : unitPrice(Math.round(price * 1e4) / 1e4, currency, unit);
}

export function remarkOn({ time_of_use, assumption }: Priced): string {
  return [time_of_use, assumption && t(ASSUMPTION_NAMES[assumption])].filter(Boolean).join(' · ');
}

interface ChartProps {
  prices: Priced[];
  currency: string;
  span: Span;
  zone: string;
}

/** A bar for each price, hatched where it is assumed. The table under it says the same to a screen reader. */
export function PriceChart({ prices, currency, span, zone }: ChartProps): VNode {
  const [pointedAt, point] = useState<string | undefined>(undefined);
  const values = prices.map(({ price }) => price ?? 0);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const across = (instant: number): number => (100 * (instant - span.start)) / (span.end - span.start);
  const up = (value: number): number => (100 * (value - low)) / (high - low || 1);
  const clock = zoneNamed(zone);
  const days = bucketEdges(span, 'day', clock).slice(0, -1);
  const marks = days.flatMap((day): [number, string][] => {
    const noon = clock.firstInstantAt(clock.wallTime(day) + 12 * HOUR);
    return [
      [day, time(day, 'shortDay', zone)],
      [noon, time(noon, 'clock', zone)],
    ];
  });
  const bar = (priced: Priced): VNode => {
    const { start, end } = spanOf(priced);
    const [bottom, top] = [Math.min(0, priced.price ?? 0), Math.max(0, priced.price ?? 0)].map(up);
    const place = { left: `${across(start)}%`, width: `${across(end) - across(start)}%` };
    return (
      <span key={start} style={place} onPointerEnter={() => point(priced.start)}>
        {priced.price !== null && (
          <i class={priced.assumed ? 'assumed' : ''} style={{ bottom: `${bottom}%`, height: `${top - bottom}%` }} />
        )}
      </span>
    );
  };
  const pointed = prices.find(({ start }) => start === pointedAt);
  return (
    <div class="chart" aria-hidden="true">
      <div class="price-chart">
        <div class="price-scale">
          <span>{money(high, currency)}</span>
          <span>{money(low, currency)}</span>
        </div>
        <div class="price-plot">
          {prices.map(bar)}
          {span.start <= now() && now() < span.end && <b style={{ left: `${across(now())}%` }} />}
        </div>
        <div class="marks">
          {marks.map(([at, label]) => (
            <span key={at} style={{ left: `${across(at)}%` }}>
              {label}
            </span>
          ))}
        </div>
      </div>
      <p class="readout">
        {pointed &&
          [period(spanOf(pointed), zone), priceText(pointed, currency), remarkOn(pointed)].filter(Boolean).join(' · ')}
      </p>
      {prices.some(({ assumed }) => assumed) && (
        <div class="legend">
          <span class="key">{t('Known')}</span>
          <span class="key estimate">{t('Assumed')}</span>
        </div>
      )}
    </div>
  );
}
