import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Power, powerReply } from '../../../home/power.ts';
import { floorTo, MINUTE, SECOND, type Span } from '../../../metering/time.ts';
import { home, now } from '../../data/home.ts';
import { live } from '../../data/live.ts';
import { useGet } from '../../data/load.ts';
import { Segments } from '../../ui/button.tsx';
import { Card, Loaded } from '../../ui/layout.tsx';
import { duration, quantity, sum } from '../../words/figures.ts';
import { spanOf, time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { flowLayers } from './layers.ts';
import { StackChart } from './stack.tsx';

const LENGTHS = [15, 60, 360, 1440];
/** Live values are kept this long. Before that the stored minutes are shown. */
const KEPT = 15 * MINUTE;
/** A live value stands for the time since the one before, unless the stream was interrupted. */
const LONGEST_BEAT = 6 * SECOND;
const MOST_POINTS = 450;

interface Point extends Span {
  power: Power;
}

function useLivePoints(): Point[] {
  const [points, setPoints] = useState<Point[]>([]);
  useEffect(
    () =>
      live.listen(() => {
        const [{ power }, end] = [live.value, now()];
        if (!power) return;
        setPoints((before) => {
          const last = before.at(-1)?.end ?? 0;
          const start = end - last < LONGEST_BEAT ? last : end - 2 * SECOND;
          return start < end ? [...before.filter((point) => point.end > end - KEPT), { start, end, power }] : before;
        });
      }),
    [],
  );
  return points;
}

/** Joins the points within each step to their mean, so that each is at least a pixel wide. */
function thinned(points: readonly Point[], step: number): Point[] {
  const groups = new Map<number, Point[]>();
  for (const point of points)
    groups.set(floorTo(point.end, step), [...(groups.get(floorTo(point.end, step)) ?? []), point]);
  return [...groups.values()].map((group) => {
    const mean = (key: keyof Power): number | null => {
      const known = group.map(({ power }) => power[key]).filter((value) => typeof value === 'number');
      return known.length > 0 ? (sum(known) ?? 0) / known.length : null;
    };
    const power = Object.fromEntries(Object.keys(group[0].power).map((key) => [key, mean(key as keyof Power)]));
    return { start: group[0].start, end: group[group.length - 1].end, power: power as Power };
  });
}

export function PowerCard(): VNode {
  const [minutes, setMinutes] = useState(60);
  const stored = useGet<typeof powerReply>('/home/power', { minutes }, MINUTE);
  const recent = useLivePoints();
  const used = recent.at(-1)?.power.used;
  const lengths = (
    <Segments<number>
      label={t('Period')}
      choices={LENGTHS.map((length) => [length, duration(length * MINUTE)])}
      value={minutes}
      onChange={setMinutes}
    />
  );
  return (
    <Card
      title={t('Live power')}
      note={typeof used === 'number' && t('Your home uses {power} now.', { power: quantity(used, 'W') })}
      actions={lengths}
    >
      <Loaded from={stored}>
        {({ rows }) => {
          const span = { start: now() - minutes * MINUTE, end: now() };
          const tail = thinned(recent, (minutes * MINUTE) / MOST_POINTS);
          const until = tail[0]?.start ?? Infinity;
          const past = rows.map(({ start, end, ...power }) => ({ ...spanOf({ start, end }), power }));
          const points = [...past.map((point) => ({ ...point, end: Math.min(point.end, until) })), ...tail]
            .map((point) => ({ ...point, start: Math.max(point.start, span.start) }))
            .filter(({ start, end }) => start < end);
          const bars = points.map(({ start, end }) => ({ start, end }));
          const layers = flowLayers(points.map(({ power }) => power));
          return (
            bars.length > 0 && (
              <StackChart
                stack={{ span, bucket: 'minute', zone: home().timezone, bars, layers, unit: 'W', isContinuous: true }}
                label={t('Chart. The arrow keys choose a moment.')}
                hint={t('Point at the chart, or tap it, to read a moment.')}
                timeOf={({ start }) => time(start, 'clock')}
                textOf={(value) => quantity(value, 'W')}
              />
            )
          );
        }}
      </Loaded>
    </Card>
  );
}
