import uPlot from 'uplot';
import { type Bucket, bucketAt, bucketEdges, USUAL_LENGTH } from '../../../metering/calendar.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { number } from '../../words/figures.ts';
import { type TimeStyle, time } from '../../words/times.ts';
import type { View } from './view.ts';

const HEIGHT = 300;
const LABEL_WIDTH = 56;
/** Where the time axis may have its labels: at every so many of a bucket. */
const TICKS: [Bucket, every: number, TimeStyle][] = [
  ['minute', 1, 'clock'],
  ['minute', 5, 'clock'],
  ['quarter_hour', 1, 'clock'],
  ['quarter_hour', 2, 'clock'],
  ['hour', 1, 'clock'],
  ['hour', 3, 'clock'],
  ['hour', 6, 'clock'],
  ['hour', 12, 'clock'],
  ['day', 1, 'shortDay'],
  ['day', 2, 'shortDay'],
  ['week', 1, 'shortDay'],
  ['week', 2, 'shortDay'],
  ['month', 1, 'shortMonth'],
  ['month', 3, 'shortMonth'],
  ['month', 6, 'shortMonth'],
  ['year', 1, 'year'],
  ['year', 2, 'year'],
  ['year', 10, 'year'],
];

/** A chart's time axis. */
export interface Timeline {
  span: Span;
  bucket: Bucket;
  zone: string;
  bars: readonly Span[];
}

/** What a chart shows above its time axis. `colour` gives a CSS variable's value. */
export interface Drawing {
  range: uPlot.Range.MinMax;
  draw(plot: uPlot, colour: (name: string) => string): void;
}

function ticksOf({ span, bucket: bars, zone: name }: Timeline, width: number): Map<number, string> {
  const zone = zoneNamed(name);
  const perPixel = (span.end - span.start) / width;
  const [bucket, every, style] =
    TICKS.find(
      ([one, count, kind]) =>
        USUAL_LENGTH[one] * count >=
        Math.max(USUAL_LENGTH[bars], perPixel * (kind === 'clock' ? 1.2 : 1) * LABEL_WIDTH),
    ) ?? TICKS[TICKS.length - 1];
  const starts = bucketEdges(span, bucket, zone)
    .slice(0, -1)
    .filter((edge) => bucketAt(edge, bucket, zone).start === edge);
  const isShort = USUAL_LENGTH[bucket] < DAY;
  const kept = starts.filter(
    (edge, index) => (isShort ? Math.round(zone.wallTime(edge) / USUAL_LENGTH[bucket]) : index) % every === 0,
  );
  const isFirstOf = (edge: number, larger: Bucket): boolean => bucketAt(edge, larger, zone).start === edge;
  return new Map(
    kept.map((edge) => {
      const better = isShort
        ? isFirstOf(edge, 'day') && span.end - span.start > 1.1 * DAY && 'shortDay'
        : bucket === 'month' && isFirstOf(edge, 'year') && span.end - span.start > 366 * DAY && 'year';
      // A day, a month or a year is named under the middle of its bar.
      const { start, end } = bucketAt(edge, bars, zone);
      return [USUAL_LENGTH[bars] >= DAY ? (start + end) / 2 : edge, time(edge, better || style, name)];
    }),
  );
}

function stripes(context: CanvasRenderingContext2D, colour: string): CanvasPattern {
  const size = Math.round(6 * uPlot.pxRatio);
  const tile = Object.assign(document.createElement('canvas'), { width: size, height: size });
  const pen = tile.getContext('2d') as CanvasRenderingContext2D;
  pen.strokeStyle = colour;
  pen.lineWidth = size / 3.5;
  pen.stroke(
    new Path2D([-size, 0, size].map((shift) => `M${shift - size} ${2 * size}L${shift + 2 * size} ${-size}`).join('')),
  );
  return context.createPattern(tile, 'repeat') as CanvasPattern;
}

/**
 * uPlot's bars are all equally wide, but months and partial buckets are not. So uPlot draws the axes, and this draws
 * the bars.
 */
function draw(plot: uPlot, { bars, gaps, before, isLevel }: View, colour: (name: string) => string): void {
  const { ctx: context, bbox } = plot;
  const ratio = uPlot.pxRatio;
  const x = (instant: number): number => plot.valToPos(instant, 'x', true);
  const y = (value: number): number => plot.valToPos(value, 'y', true);
  const line = (values: (number | null | undefined)[], stroke: string, width: number): void => {
    context.beginPath();
    bars.forEach(({ start, end }, index) => {
      const value = values[index];
      if (typeof value !== 'number') return;
      const [from, to] = isLevel ? [x((start + end) / 2), x((start + end) / 2) + 0.1] : [x(start), x(end)];
      context[typeof values[index - 1] === 'number' ? 'lineTo' : 'moveTo'](from, y(value));
      context.lineTo(to, y(value));
    });
    Object.assign(context, {
      strokeStyle: stroke,
      lineWidth: width * ratio,
      lineCap: 'round',
      lineJoin: 'round',
    });
    context.stroke();
  };

  context.save();
  context.fillStyle = colour('--gap');
  for (const { start, end } of gaps) context.fillRect(x(start), bbox.top, x(end) - x(start), bbox.height);
  const [solid, striped] = [colour('--tone'), stripes(context, colour('--tone'))];
  for (const { start, end, value, min = 0, max = 0, isEstimate } of bars) {
    if (value === null) continue;
    const room = x(end) - x(start);
    const margin = room > 4 * ratio ? Math.max(ratio / 2, room * 0.12) : 0;
    // A measured zero is drawn as a thin bar, to tell it from a gap.
    const [top, bottom] = isLevel ? [y(max), y(min)] : [Math.min(y(value), y(0) - ratio), y(0)];
    context.globalAlpha = isLevel ? 0.25 : 1;
    context.fillStyle = isEstimate ? striped : solid;
    context.beginPath();
    context.roundRect(
      x(start) + margin,
      top,
      room - 2 * margin,
      bottom - top,
      margin ? [3 * ratio, 3 * ratio, 0, 0] : 0,
    );
    context.fill();
  }
  context.globalAlpha = 1;
  if (before)
    line(
      before.bars.map(({ value }) => value),
      colour('--before'),
      1.25,
    );
  if (isLevel)
    line(
      bars.map(({ value }) => value),
      solid,
      2.5,
    );
  context.restore();
}

interface PlotEvents {
  onPoint(index: number | undefined): void;
  onSelect(span: Span): void;
  /** Where the time axis lies within the chart, in pixels. */
  onLayout(area: { left: number; width: number }): void;
}

export function barAt(plot: uPlot, { bars }: Timeline, left: number): number | undefined {
  const instant = plot.posToVal(left, 'x');
  const index = bars.findIndex(({ start, end }) => instant >= start && instant < end);
  return index < 0 ? undefined : index;
}

export function drawingOf(view: View): Drawing {
  const { bars, before, isLevel } = view;
  const values = [
    ...bars.flatMap(({ value, min, max }) => [value, min, max]),
    ...(before?.bars.slice(0, bars.length).map(({ value }) => value) ?? []),
  ].filter((value) => typeof value === 'number');
  const [low, high] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 1];
  return {
    range: isLevel ? uPlot.rangeNum(low, high, 0.1, true) : [0, high * 1.05 || 1],
    draw: (plot, colour) => draw(plot, view, colour),
  };
}

export function makePlot(
  holder: HTMLElement,
  view: Timeline,
  { range, draw }: Drawing,
  { onPoint, onSelect, onLayout }: PlotEvents,
): uPlot {
  const style = getComputedStyle(holder);
  const colour = (name: string): string => style.getPropertyValue(name);
  const { span, bars } = view;
  const axis = { stroke: colour('--quiet'), font: `12px ${style.fontFamily}`, ticks: { show: false } };
  let ticks = new Map<number, string>();
  return new uPlot(
    {
      width: holder.clientWidth,
      height: HEIGHT,
      padding: [12, 16, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 8 }, bind: { dblclick: () => null } },
      scales: {
        x: { time: false, range: [span.start, span.end] },
        y: { range },
      },
      axes: [
        {
          ...axis,
          size: 30,
          grid: { show: false },
          // uPlot draws no axis unless one of its increments fits, so give it one. The ticks are computed in this file.
          incrs: [span.end - span.start],
          splits: (plot) => {
            ticks = ticksOf(view, plot.width - 70);
            return [...ticks.keys()];
          },
          values: () => [...ticks.values()],
        },
        {
          ...axis,
          space: 44,
          size: (_, labels) => 14 + 7 * Math.max(3, ...(labels ?? []).map((label) => label.length)),
          grid: { stroke: colour('--line'), width: 1 },
          values: (_, splits) => splits.map((split) => number(split, { maximumSignificantDigits: 6 })),
        },
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: {
        draw: [
          (plot) => draw(plot, colour),
          ({ bbox }) => onLayout({ left: bbox.left / uPlot.pxRatio, width: bbox.width / uPlot.pxRatio }),
        ],
        setCursor: [
          (plot) => onPoint((plot.cursor.left ?? -1) < 0 ? undefined : barAt(plot, view, plot.cursor.left ?? 0)),
        ],
        setSelect: [
          (plot) => {
            const { left, width } = plot.select;
            const at = (position: number): number => Math.round(plot.posToVal(position, 'x'));
            if (width > 0) onSelect({ start: at(left), end: at(left + width) });
            plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
      },
    },
    [bars.map(({ start, end }) => (start + end) / 2), bars.map(() => 0)],
    holder,
  );
}
