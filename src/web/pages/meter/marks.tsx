import type { VNode } from 'preact';
import { overlaps, type Span } from '../../../metering/time.ts';
import type { Anomaly, Meter } from '../../data/replies.ts';
import { Icon } from '../../ui/icon.tsx';
import { number } from '../../words/figures.ts';
import { spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { signOf } from './anomaly-entry.tsx';
import { titleOf, whenOf } from './anomaly-text.ts';

/** In pixels. Occurrences that are closer than this share a mark, so that each mark can be hit. */
const MARK_WIDTH = 26;

export interface Occurrence extends Span {
  anomaly: Anomaly;
}

/** In order of time, and cut to the span. */
export function occurrencesIn(span: Span, anomalies: Anomaly[]): Occurrence[] {
  return anomalies
    .flatMap((anomaly) => [...anomaly.earlier, ...anomaly.occurrences].map((times) => ({ ...spanOf(times), anomaly })))
    .filter((one) => overlaps(one, span))
    .map(({ start, end, anomaly }) => ({ start: Math.max(start, span.start), end: Math.min(end, span.end), anomaly }))
    .sort((a, b) => a.start + a.end - b.start - b.end);
}

interface MarksProps {
  meter: Meter;
  span: Span;
  occurrences: Occurrence[];
  /** Where the span lies within the chart, in pixels. */
  area: { left: number; width: number };
  onChoose(anomalies: Anomaly[]): void;
}

/** A strip above the bars, with a line for the time of each occurrence and buttons that lead to their entries. */
export function Marks({ meter, span, occurrences, area, onChoose }: MarksProps): VNode {
  const x = (instant: number): number => ((instant - span.start) / (span.end - span.start)) * area.width;
  const marks: { left: number; anomalies: Anomaly[] }[] = [];
  for (const { start, end, anomaly } of occurrences) {
    const [left, last] = [x((start + end) / 2), marks.at(-1)];
    if (!last || left - last.left >= MARK_WIDTH) marks.push({ left, anomalies: [anomaly] });
    else if (!last.anomalies.includes(anomaly)) last.anomalies.push(anomaly);
  }
  return (
    <div class="anomaly-marks" style={{ marginLeft: `${area.left}px`, width: `${area.width}px` }}>
      {occurrences.map(({ start, end, anomaly }, index) => (
        <i
          key={index}
          class={signOf(anomaly).mood}
          style={{ left: `${x(start)}px`, width: `${x(end) - x(start)}px` }}
        />
      ))}
      {marks.map(({ left, anomalies }, index) => {
        const [first] = anomalies.toSorted((a, b) => signOf(b).urgency - signOf(a).urgency);
        const { icon, mood } = signOf(first);
        const name =
          anomalies.length > 1
            ? `${t('Anomalies')}: ${number(anomalies.length)}`
            : `${titleOf(first)} · ${whenOf(meter, first)}`;
        // The keyboard need not stop at every repeat, since they all lead to one entry.
        const isRepeat = anomalies.every((one) => marks[index - 1]?.anomalies.includes(one));
        return (
          <button
            key={index}
            type="button"
            class={`sign ${mood}`}
            style={{ left: `${left}px` }}
            title={name}
            aria-label={name}
            tabIndex={isRepeat ? -1 : 0}
            onClick={() => onChoose(anomalies)}
          >
            <Icon name={icon} />
          </button>
        );
      })}
    </div>
  );
}
