import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Span } from '../../../metering/time.ts';
import { theme } from '../../data/browser.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { useStore } from '../../data/store.ts';
import { Icon } from '../../ui/icon.tsx';
import { money, stated } from '../../words/figures.ts';
import { period } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { Marks, occurrencesIn } from './marks.tsx';
import { barAt, plotView } from './plot.ts';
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
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [index, setIndex] = useState<number | undefined>(undefined);
  const [area, setArea] = useState({ left: 0, width: 0 });
  const { span, bars, bucket } = view;
  const occurrences = useMemo(() => occurrencesIn(span, anomalies), [span, anomalies]);
  const hint = matchMedia('(pointer: coarse)').matches
    ? 'Tap a bar to read it, and + to zoom in.'
    : 'Point at a bar to read it. Click or drag to zoom in.';
  const bar = index === undefined ? undefined : bars[index];

  useLayoutEffect(() => {
    const element = holder.current as HTMLDivElement;
    const made = plotView(element, view, { onPoint: setIndex, onSelect: onZoom, onLayout: setArea });
    plot.current = made;
    let pressedAt = 0;
    made.over.addEventListener('pointerdown', ({ clientX }) => {
      pressedAt = clientX;
    });
    made.over.addEventListener('pointerup', ({ clientX, pointerType, button }) => {
      const under = barAt(made, view, clientX - made.over.getBoundingClientRect().left);
      if (under === undefined || button !== 0 || Math.abs(clientX - pressedAt) >= 8) return;
      // Touch has no hover, so a tap shows the bar's value.
      if (pointerType !== 'mouse') point(under);
      else if (bucket !== 'minute') onZoom(bars[under]);
    });
    const observer = new ResizeObserver(() => {
      if (made.width !== element.clientWidth) made.setSize({ width: element.clientWidth, height: made.height });
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [JSON.stringify(view), useStore(theme)]);

  const point = (wanted: number): void => {
    const chosen = bars[Math.min(bars.length - 1, Math.max(0, wanted))];
    plot.current?.setCursor({ left: plot.current.valToPos((chosen.start + chosen.end) / 2, 'x'), top: 1 });
    onPoint(chosen);
  };
  const press = (event: KeyboardEvent): void => {
    const moves: Record<string, number> = {
      ArrowLeft: (index ?? bars.length) - 1,
      ArrowRight: (index ?? -1) + 1,
      Home: 0,
      End: bars.length,
    };
    if (event.altKey || event.metaKey) return;
    if (event.key in moves) point(moves[event.key]);
    else if (event.key === 'Enter' && bar) onZoom(bar);
    else return;
    event.preventDefault();
  };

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
      <div
        ref={holder}
        class="plot"
        role="slider"
        tabIndex={0}
        aria-label={t('Chart. The arrow keys choose a bar, and Enter zooms in.')}
        aria-valuemin={0}
        aria-valuemax={bars.length - 1}
        aria-valuenow={bar ? index : 0}
        aria-valuetext={describe(view, bar ? (index ?? 0) : 0)}
        onKeyDown={press}
      />
      {view.total.value === null && <p class="nothing">{t('No readings in this period')}</p>}
      <p class={bar ? 'readout' : 'readout quiet'}>{bar ? describe(view, index ?? 0) : t(hint)}</p>
    </div>
  );
}
