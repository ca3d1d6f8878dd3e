import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { bucketAt, bucketEdges } from '../../../metering/calendar.ts';
import { isLevel } from '../../../metering/meter.ts';
import { DAY, HOUR, MINUTE } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Card, Empty, Loaded } from '../../ui/layout.tsx';
import { stated } from '../../words/figures.ts';
import { dates, period, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { type Bar, barText, loadBars, showSpan } from './view.ts';

const DAYS = 28;

/** The four weeks that end with the day of `until`: a row for each day, a column for each hour. */
export function HeatMap({ meter, until }: { meter: Meter; until: number }): VNode {
  const zone = zoneNamed(meter.timezone);
  const { end } = bucketAt(until - 1, 'day', zone);
  const span = { start: zone.firstInstantAt(zone.wallTime(end) - DAYS * DAY), end };
  const hours = useLoad(JSON.stringify([meter, span]), () => loadBars(meter, span, 'hour'), 5 * MINUTE);
  return (
    <Card title={t('By day and hour')} note={dates(span, meter.timezone)}>
      <Loaded from={hours}>
        {({ bars, unit }) =>
          bars.some(({ value, isEstimate }) => value !== null && !isEstimate) ? (
            <Cells meter={meter} bars={bars} unit={unit} />
          ) : (
            <Empty icon="gauge">{t('This needs a reading at least every hour.')}</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

function Cells({ meter, bars, unit }: { meter: Meter; bars: Bar[]; unit: string }): VNode {
  const zone = zoneNamed(meter.timezone);
  const [pointed, setPointed] = useState<Bar | undefined>(undefined);
  const days = bucketEdges({ start: bars[0].start, end: bars[bars.length - 1].end }, 'day', zone);
  const values = bars.flatMap(({ value }) => value ?? []).sort((a, b) => a - b);
  const low = isLevel(meter) ? values[0] : 0;
  // Scale the colours to a high percentile, so that one extreme hour does not wash out the others.
  const high = values[Math.ceil((values.length - 1) * 0.99)] || values[values.length - 1];
  const hourOf = (instant: number): number => Math.floor(zone.wallTime(instant) / HOUR) % 24;
  const cell = (bar: Bar): VNode => (
    <i
      key={bar.start}
      class={bar.value === null ? 'gap' : bar.isEstimate ? 'estimate' : ''}
      style={{ '--heat': `${8 + 92 * Math.min(1, ((bar.value ?? low) - low) / (high - low || 1))}%` }}
      onPointerEnter={() => setPointed(bar)}
    />
  );
  return (
    <>
      <div class="heat-map">
        {days.slice(0, -1).map((start, row) => {
          const ofDay = bars.filter((bar) => bar.start >= start && bar.start < days[row + 1]);
          return (
            <div key={start}>
              <button
                type="button"
                onClick={() => showSpan(meter, { start, end: days[row + 1] })}
                tabIndex={-1}
                aria-hidden="true"
              >
                {time(start, 'weekday', meter.timezone)} {time(start, 'shortDay', meter.timezone)}
              </button>
              {Array.from({ length: 24 }, (_, hour) => (
                // When the clocks change, a cell holds two hours or none.
                <span key={hour}>{ofDay.filter((bar) => hourOf(bar.start) === hour).map(cell)}</span>
              ))}
            </div>
          );
        })}
        <div class="hours" aria-hidden="true">
          <span />
          {[0, 6, 12, 18].map((hour) => (
            <span key={hour}>{time(hour * HOUR, 'clock', 'UTC')}</span>
          ))}
        </div>
      </div>
      <div class="toolbar">
        <p class="legend">
          {stated(low, unit)} <span class="ramp" /> {stated(high, unit)}
        </p>
        <p class="readout">{pointed && `${period(pointed, meter.timezone)}: ${barText(pointed, unit)}`}</p>
      </div>
    </>
  );
}
