import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { bucketAt } from '../../../metering/calendar.ts';
import { joinSpans, MINUTE, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import type { pricesReply } from '../../../tariffs/prices/price-routes.ts';
import { get, spanQuery } from '../../data/api.ts';
import { now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Figure, Loaded, Notice, Table } from '../../ui/layout.tsx';
import { duration } from '../../words/figures.ts';
import { dates, spanOf, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { FollowedEntity } from './followed-entity.tsx';
import { PriceChart, type Priced, type Prices, priceText, remarkOn } from './price-chart.tsx';

/** Two days of a meter's prices, today and tomorrow at first. Nothing for a tariff whose price does not vary. */
export function PriceCard({ meter }: { meter: Meter }): VNode | null {
  const zone = zoneNamed(meter.timezone);
  const [picked, pick] = useState<number | undefined>(undefined);
  const first = bucketAt(picked ?? now(), 'day', zone);
  const days = { start: first.start, end: bucketAt(first.end, 'day', zone).end };
  const path = `/meters/${meter.id}/prices`;
  const loading = useLoad(
    String(days.start),
    async () => {
      const shown = await get<typeof pricesReply>(path, spanQuery(days));
      const gaps = shown.entities.length ? gapsIn(await get<typeof pricesReply>(path, { uncertain: true })) : [];
      // The owner pays the price with tax, and the Costs card shows that one too.
      return { ...shown, prices: shown.prices.map((priced) => ({ ...priced, price: priced.with_tax })), days, gaps };
    },
    MINUTE,
  );
  const { prices = [], entities = [] } = loading.data ?? {};
  const varies = entities.length > 0 || new Set(prices.map(({ price }) => price)).size > 1;
  if (!varies && picked === undefined && !loading.error) return null;
  const stepper = (
    <div class="stepper">
      <Button look="bare" icon="left" label={t('Earlier')} onClick={() => pick(first.start - 1)} />
      <strong>{first.start <= now() && now() < first.end ? t('Today and tomorrow') : dates(days, zone.name)}</strong>
      <Button
        look="bare"
        icon="right"
        label={t('Later')}
        disabled={first.end > now()}
        onClick={() => pick(first.end)}
      />
    </div>
  );
  return (
    <Card title={t('Prices')} note={t('With fees and taxes')} actions={stepper}>
      <Loaded from={loading}>
        {(loaded) => (
          <>
            <Extremes {...loaded} zone={zone.name} />
            <PriceChart {...loaded} span={loaded.days} zone={zone.name} />
            <PriceTable {...loaded} zone={zone.name} />
            {loaded.gaps.length > 0 && (
              <Notice mood="warn">
                <span>
                  {t('The real price is missing for {duration} of this billing period.', {
                    duration: duration(loaded.gaps.reduce((sum, { start, end }) => sum + end - start, 0)),
                  })}
                </span>
                <Button label={t('Show when')} onClick={() => pick(loaded.gaps[0].start)} />
              </Notice>
            )}
            {loaded.entities.map((entity) => (
              <FollowedEntity
                key={entity.kind + entity.entity_id}
                entity={entity}
                meter={meter}
                currency={loaded.currency}
                unit={loaded.prices[0]?.unit ?? meter.unit}
                gap={loaded.gaps.find(({ end }) => end > loaded.days.start)}
              />
            ))}
          </>
        )}
      </Loaded>
    </Card>
  );
}

/** The metered past in which no price is known at all. */
function gapsIn({ prices, first_reading }: Prices): Span[] {
  const first = first_reading ? Date.parse(first_reading) : now();
  const missing = prices
    .filter(({ price, assumption }) => price === null || assumption === 'held' || assumption === 'fallback')
    .map(spanOf);
  return joinSpans(missing)
    .map(({ start, end }) => ({ start: Math.max(start, first), end: Math.min(end, now()) }))
    .filter(({ start, end }) => end - start >= MINUTE);
}

/** The present price, and the lowest and highest that are still to come. For days gone by, those of all their prices. */
function Extremes({ prices, currency, zone }: Prices & { zone: string }): VNode {
  const present = prices.find(({ start, end }) => Date.parse(start) <= now() && now() < Date.parse(end));
  const sorted = prices
    .filter(({ price, end }) => price !== null && (!present || Date.parse(end) > now()))
    .filter(({ assumption }) => assumption === null || assumption === 'forecast' || assumption === 'hourly')
    .sort((a, b) => (a.price ?? 0) - (b.price ?? 0));
  const [lowest, highest] = [sorted[0], sorted.find(({ price }) => price === sorted.at(-1)?.price)];
  const when = (priced: Priced): string => {
    const start = `${time(priced.start, 'weekday', zone)} ${time(priced.start, 'clock', zone)}`;
    return [priced === present ? t('Now') : start, remarkOn(priced)].filter(Boolean).join(' · ');
  };
  return (
    <dl class="figures">
      {present && (
        <Figure label={t('Now')} note={remarkOn(present)}>
          {priceText(present, currency)}
        </Figure>
      )}
      {highest && highest !== lowest && (
        <>
          <Figure label={present ? t('Lowest to come') : t('Lowest')} note={when(lowest)}>
            {priceText(lowest, currency)}
          </Figure>
          <Figure label={present ? t('Highest to come') : t('Highest')} note={when(highest)}>
            {priceText(highest, currency)}
          </Figure>
        </>
      )}
    </dl>
  );
}

function PriceTable({ prices, currency, zone }: Prices & { zone: string }): VNode {
  return (
    <details>
      <summary>{t('Show as a table')}</summary>
      <Table
        label={t('Prices')}
        head={[t('From'), t('Price'), t('Remark')]}
        rows={prices.map((priced) => [
          `${time(priced.start, 'weekday', zone)} ${time(priced.start, 'clock', zone)}`,
          priceText(priced, currency),
          remarkOn(priced),
        ])}
      />
    </details>
  );
}
