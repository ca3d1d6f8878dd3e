import type { VNode } from 'preact';
import uPlot from 'uplot';
import type { Span } from '../../../metering/time.ts';
import type { Drawing, Timeline } from '../meter/plot.ts';
import { PlotArea } from '../meter/plot-area.tsx';

type Values = readonly (number | null | undefined)[];

export interface Layer {
  name: string;
  /** The name of a CSS variable. */
  colour: string;
  /** For each bar. A negative value stacks below the axis. */
  values: Values;
  /** It is drawn below the axis, though its values are positive. */
  isOutward?: boolean;
  /** It is a line over the bars. */
  isLine?: boolean;
}

export interface Stack extends Timeline {
  layers: Layer[];
  /** The unit of the vertical axis. */
  unit: string;
  /** The bars touch, as the moments of a continuous quantity. */
  isContinuous?: boolean;
}

interface Block {
  colour: string;
  from: number;
  to: number;
}

function blocksOf({ layers }: Stack, bar: number): Block[] {
  const reached = { up: 0, down: 0 };
  return layers.flatMap(({ colour, values, isOutward, isLine }) => {
    const value = (values[bar] ?? 0) * (isOutward ? -1 : 1);
    if (isLine || value === 0) return [];
    const side = value > 0 ? 'up' : 'down';
    reached[side] += value;
    return [{ colour, from: reached[side] - value, to: reached[side] }];
  });
}

function drawLine(plot: uPlot, bars: readonly Span[], values: Values): void {
  plot.ctx.beginPath();
  bars.forEach(({ start, end }, index) => {
    const value = values[index];
    if (typeof value !== 'number') return;
    const y = plot.valToPos(value, 'y', true);
    plot.ctx[typeof values[index - 1] === 'number' ? 'lineTo' : 'moveTo'](plot.valToPos(start, 'x', true), y);
    plot.ctx.lineTo(plot.valToPos(end, 'x', true), y);
  });
  plot.ctx.stroke();
}

function drawingOf(stack: Stack): Drawing {
  const { bars, layers, isContinuous } = stack;
  const blocks = bars.map((_, bar) => blocksOf(stack, bar));
  const lines = layers.filter(({ isLine }) => isLine);
  const ends = [0, ...blocks.flat().map(({ to }) => to), ...lines.flatMap(({ values }) => values.map((v) => v ?? 0))];
  const [low, high] = [ends.reduce((a, b) => Math.min(a, b)), ends.reduce((a, b) => Math.max(a, b))];
  const draw: Drawing['draw'] = (plot, colourOf) => {
    const { ctx: context, bbox } = plot;
    const ratio = uPlot.pxRatio;
    const colours = new Map(layers.map(({ colour }) => [colour, colourOf(colour)]));
    const x = (instant: number): number => Math.round(plot.valToPos(instant, 'x', true));
    const y = (value: number): number => Math.round(plot.valToPos(value, 'y', true));
    context.save();
    bars.forEach(({ start, end }, bar) => {
      const room = x(end) - x(start);
      const margin = room > 4 * ratio && !isContinuous ? Math.max(ratio / 2, room * 0.12) : 0;
      for (const { colour, from, to } of blocks[bar]) {
        context.fillStyle = colours.get(colour) ?? '';
        context.fillRect(x(start) + margin, y(to), room - 2 * margin, y(from) - y(to));
      }
    });
    context.fillStyle = colourOf('--edge');
    context.fillRect(bbox.left, y(0), bbox.width, ratio);
    for (const { colour, values } of lines) {
      Object.assign(context, { strokeStyle: colours.get(colour), lineWidth: 1.25 * ratio, lineJoin: 'round' });
      drawLine(plot, bars, values);
    }
    context.restore();
  };
  return { range: [low * 1.05, high * 1.05 || (low < 0 ? 0 : 1)], draw };
}

interface StackChartProps {
  stack: Stack;
  label: string;
  hint: string;
  /** What a bar's time and a layer's value are called. */
  timeOf(bar: Span): string;
  textOf(value: number): string;
  onPoint?(span: Span): void;
  onZoom?(span: Span): void;
}

export function StackChart({ stack, timeOf, textOf, ...rest }: StackChartProps): VNode {
  const { layers, bars, unit } = stack;
  const describe = (bar: number): string => {
    const parts = layers.flatMap(({ name, values, isLine }) => {
      const value = values[bar];
      return value || (isLine && value === 0) ? `${name} ${textOf(value)}` : [];
    });
    return [timeOf(bars[bar]), ...parts].join(' · ');
  };
  return (
    <div class="chart stacked">
      <p class="legend">
        <span>{unit}</span>
        {layers.map(({ name, colour, isLine }, index) => (
          <span key={index} class={isLine ? 'key line' : 'key'} style={{ '--tone': `var(${colour})` }}>
            {name}
          </span>
        ))}
      </p>
      <PlotArea
        {...rest}
        view={stack}
        drawing={drawingOf(stack)}
        describe={describe}
        isEmpty={layers.every(({ values }) => values.every((value) => typeof value !== 'number'))}
      />
    </div>
  );
}
