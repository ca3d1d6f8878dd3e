import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Span } from '../../../metering/time.ts';
import { theme } from '../../data/browser.ts';
import { useStore } from '../../data/store.ts';
import { t } from '../../words/words.ts';
import { barAt, type Drawing, makePlot, type Timeline } from './plot.ts';

interface PlotAreaProps {
  /** It is drawn anew whenever anything in this changes. */
  view: Timeline;
  drawing: Drawing;
  label: string;
  /** Stands under the chart while no bar is chosen. */
  hint: string;
  isEmpty: boolean;
  describe(index: number): string;
  /** The bar that was last chosen by touch or by key. */
  onPoint?(span: Span): void;
  onZoom?(span: Span): void;
  onLayout?(area: { left: number; width: number }): void;
}

export function zoomHint(): string {
  const isTouched = matchMedia('(pointer: coarse)').matches;
  return t(
    isTouched ? 'Tap a bar to read it, and + to zoom in.' : 'Point at a bar to read it. Click or drag to zoom in.',
  );
}

/** A chart over time whose bars can be read and zoomed into by mouse, touch and keyboard. */
export function PlotArea({
  view,
  drawing,
  label,
  hint,
  isEmpty,
  describe,
  onPoint,
  onZoom,
  onLayout = () => {},
}: PlotAreaProps): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [index, setIndex] = useState<number | undefined>(undefined);
  const { bars, bucket } = view;
  const bar = index === undefined ? undefined : bars[index];

  useLayoutEffect(() => {
    const element = holder.current as HTMLDivElement;
    const made = makePlot(element, view, drawing, { onPoint: setIndex, onSelect: (span) => onZoom?.(span), onLayout });
    // Live data must not take the reading away from under the pointer.
    const left = onZoom ? -1 : (plot.current?.cursor.left ?? -1);
    if (left >= 0) queueMicrotask(() => made.setCursor({ left, top: 1 }));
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
      else if (bucket !== 'minute') onZoom?.(bars[under]);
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
    onPoint?.(chosen);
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
    else if (event.key === 'Enter' && bar) onZoom?.(bar);
    else return;
    event.preventDefault();
  };

  return (
    <>
      <div
        ref={holder}
        class={onZoom ? 'plot' : 'plot fixed'}
        role="slider"
        tabIndex={0}
        aria-label={label}
        aria-valuemin={0}
        aria-valuemax={bars.length - 1}
        aria-valuenow={bar ? index : 0}
        aria-valuetext={describe(bar ? (index ?? 0) : 0)}
        onKeyDown={press}
      />
      {isEmpty && <p class="nothing">{t('No readings in this period')}</p>}
      <p class={bar ? 'readout' : 'readout quiet'}>{bar ? describe(index ?? 0) : hint}</p>
    </>
  );
}
