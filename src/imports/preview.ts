import { RequestError } from '../metering/request-error.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../metering/time.ts';
import type { ParsedSeries } from './findings.ts';
import { layoutsFor, type Planner, planImport } from './plan.ts';
import type { ImportPreview } from './report.ts';
import type { ImportSettings } from './settings.ts';

const MAX_BARS = 200;
/** The last bar takes this much of a step more, so that a change of the clocks or a leap day gets no bar of its own. */
const OVERHANG = 0.05;
const STEPS = [
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  30 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  DAY,
  7 * DAY,
  30 * DAY,
  365 * DAY,
];

/** A dry run with what it takes to correct it. A file that is refused is shown as far as it was understood. */
export async function previewImport(path: string, settings: ImportSettings, planner: Planner): Promise<ImportPreview> {
  const layouts = layoutsFor(settings, planner);
  const outcome = await planImport(path, { ...settings, dry_run: true }, planner, layouts).then(
    ({ report, writes }) => ({
      report,
      charts: [...new Set(writes.map(({ target }) => target.series))].map(chartOf),
    }),
    (error) => {
      if (!(error instanceof RequestError)) throw error;
      return { refusal: { message: error.message, field: error.field }, charts: [] };
    },
  );
  return {
    ...outcome,
    layout: layouts.layout(),
    is_remembered: layouts.recalled() !== undefined,
    samples: layouts.samples(),
  };
}

/** A series in equal steps, for a first look: its usage spread over them, or its mean level. Null where it has no rows. */
function chartOf({ readings, kind }: ParsedSeries): ImportPreview['charts'][number] {
  const { start, end, value, length } = readings;
  const first = start[0];
  const span = end.subarray(0, length).reduce((latest, time) => Math.max(latest, time)) - first;
  const step = STEPS.find((one) => span / one <= MAX_BARS && one >= (0.9 * span) / length) ?? 365 * DAY;
  const bars = Array.from({ length: Math.max(1, Math.ceil(span / step - OVERHANG)) }, () => ({ sum: 0, rows: 0 }));
  const barAt = (time: number): number => Math.min(bars.length - 1, Math.floor((time - first) / step));
  const add = (bar: number, amount: number): void => {
    bars[bar].sum += amount;
    bars[bar].rows++;
  };
  const spread = (from: number, to: number, amount: number): void => {
    for (let bar = barAt(from); bar <= barAt(to - 1); bar++) {
      const until = bar === bars.length - 1 ? to : Math.min(to, first + (bar + 1) * step);
      add(bar, (amount * (until - Math.max(from, first + bar * step))) / (to - from));
    }
  };
  for (let row = 0; row < length; row++) {
    if (kind === 'interval') spread(start[row], end[row], value[row]);
    else if (kind !== 'counter') add(barAt(start[row]), value[row]);
    else if (row > 0) spread(start[row - 1], start[row], Math.max(0, value[row] - value[row - 1]));
  }
  const isMean = kind === 'level' || kind === 'rate';
  return {
    start: new Date(first).toISOString(),
    end: new Date(first + span).toISOString(),
    step_seconds: step / SECOND,
    values: bars.map(({ sum, rows }) => (rows === 0 ? null : Number((isMean ? sum / rows : sum).toPrecision(6)))),
  };
}
