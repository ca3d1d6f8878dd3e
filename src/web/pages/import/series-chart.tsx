import type { VNode } from 'preact';
import type { ImportPreview, SeriesReport } from '../../../imports/report.ts';
import { SECOND } from '../../../metering/time.ts';
import { lookOf } from '../../ui/icon.tsx';
import { duration, stated } from '../../words/figures.ts';
import { spanOf, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';

interface SeriesChartProps {
  chart: ImportPreview['charts'][number];
  series: SeriesReport;
  zone: string;
}

/** The shape of a series at a glance: solar at night, or a meter's readings taken for usage, stand out here. */
export function SeriesChart({ chart, series, zone }: SeriesChartProps): VNode {
  const { start, end } = spanOf(chart);
  const known = chart.values.filter((value) => value !== null);
  const [lowest, highest] = [Math.min(0, ...known), Math.max(0, ...known)];
  const heightOf = (value: number): number => (100 * (highest - value)) / (highest - lowest || 1);
  const bars = chart.values.map((value, index) =>
    value === null ? '' : `M${index + 0.1} ${heightOf(0)}V${heightOf(value)}h0.8V${heightOf(0)}`,
  );
  const scale = t('Each bar is {length}; the highest is {amount}.', {
    length: duration(chart.step_seconds * SECOND),
    amount: stated(highest, series.unit),
  });
  return (
    <figure class={`series-chart ${lookOf(series.metric).tone}`}>
      <svg
        viewBox={`0 0 ${chart.values.length} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${series.name}. ${scale}`}
      >
        <path d={bars.join('')} />
      </svg>
      <figcaption class="quiet">
        <span>{time(start, 'moment', zone)}</span>
        <span>{scale}</span>
        <span>{time(end, 'moment', zone)}</span>
      </figcaption>
    </figure>
  );
}
