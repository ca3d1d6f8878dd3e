import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Span } from '../../../metering/time.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Icon } from '../../ui/icon.tsx';
import { money, stated } from '../../words/figures.ts';
import { period } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { Marks, occurrencesIn } from './marks.tsx';
import { drawingOf } from './plot.ts';
import { PlotArea, zoomHint } from './plot-area.tsx';
import { barText, type View } from './view.ts';

interface ChartProps {
  meter: Meter;
  view: View;
  anomalies: Anomaly[];
  onAnomalies(chosen: Anomaly[]): void;
  /** The bar that was last chosen by touch or by key. */
  onPoint(span: Span): void;
  onZoom(span: Span): void;
}

function describe({ bars, before, unit, currency, zone }: View, index: number): string {
  const [bar, earlier] = [bars[index], before?.bars[index]];
  return [
    `${period(bar, zone)}: ${barText(bar, unit)}`,
    currency && typeof bar.cost === 'number' && money(bar.cost, currency),
    earlier && earlier.value !== null && `${period(earlier, zone)}: ${stated(earlier.value, unit)}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

export function Chart({ meter, view, anomalies, onAnomalies, onPoint, onZoom }: ChartProps): VNode {
  const [area, setArea] = useState({ left: 0, width: 0 });
  const { span, bars } = view;
  const occurrences = useMemo(() => occurrencesIn(span, anomalies), [span, anomalies]);

  return (
    <div class="chart">
      <p class="legend">
        <span class="key">{view.unit === 'count' ? t('Total') : view.unit}</span>
        {view.before && <span class="key before">{t('Period before')}</span>}
        {bars.some(({ isEstimate }) => isEstimate) && (
          <span class="key estimate">{t('Estimated from a longer reading')}</span>
        )}
        {view.gaps.length > 0 && <span class="key gap">{t('No readings')}</span>}
        {occurrences.length > 0 && (
          <span class="marked">
            <Icon name="flag" />
            {t('Anomaly')}
          </span>
        )}
      </p>
      {occurrences.length > 0 && area.width > 0 && (
        <Marks {...{ meter, span, occurrences, area }} onChoose={onAnomalies} />
      )}
      <PlotArea
        {...{ view, onPoint, onZoom }}
        drawing={drawingOf(view)}
        label={t('Chart. The arrow keys choose a bar, and Enter zooms in.')}
        hint={zoomHint()}
        isEmpty={view.total.value === null}
        describe={(index) => describe(view, index)}
        onLayout={setArea}
      />
    </div>
  );
}
