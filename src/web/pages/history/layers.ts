import type { Power } from '../../../home/power.ts';
import type { ReportReply } from '../../../home/report-routes.ts';
import type { FlowRole } from '../../../metering/placement.ts';
import { convert } from '../../../metering/units.ts';
import { meterName, meterWithId } from '../../data/home.ts';
import { lookOf } from '../../ui/icon.tsx';
import { money, ownersUnit, stated, sum } from '../../words/figures.ts';
import { metricName } from '../../words/metric-names.ts';
import { type Phrase, t } from '../../words/words.ts';
import type { Layer } from './stack.tsx';

/** As many as base.css has. Further devices share one. */
const DEVICE_COLOURS = 8;

/** In the order in which they stack. */
const FLOWS: [FlowRole, Phrase, colour: string, isOutward?: boolean][] = [
  ['solar', 'Solar', '--solar'],
  ['battery_discharge', 'From the battery', '--discharge'],
  ['grid_import', 'From the grid', '--grid'],
  ['battery_charge', 'Into the battery', '--battery', true],
  ['grid_export', 'To the grid', '--export', true],
];

export type Consumer = ReportReply['devices'][number];

/** One of the things that the history can show. */
export interface Topic {
  key: string;
  name: string;
  unit: string;
  layers: Layer[];
  textOf(value: number): string;
}

/** Grid, solar and battery, of energy or of power. The use is a line where it is more than one of those. */
export function flowLayers(rows: readonly Power[]): Layer[] {
  const layers = FLOWS.filter(([role]) => rows.some((row) => role in row)).map(
    ([role, name, colour, isOutward]): Layer => ({
      name: t(name),
      colour,
      isOutward,
      values: rows.map((row) => row[role]),
    }),
  );
  const used = { name: t('Used'), values: rows.map((row) => row.used) };
  if (layers.length === 0) return [{ ...used, colour: '--home' }];
  return layers.length > 1 || rows.some((row) => 'house' in row)
    ? [...layers, { ...used, colour: '--text', isLine: true }]
    : layers;
}

/** The consumers directly inside one, or inside none, the largest first. */
export function within(consumers: readonly Consumer[], parent: string | null): Consumer[] {
  const ids = consumers.map(({ id }) => id);
  return consumers
    .filter(({ inside }) => (inside !== null && ids.includes(inside) ? inside : null) === parent)
    .sort((a, b) => (b.amount ?? 0) - (a.amount ?? 0));
}

export function deviceColour(rank: number): string {
  return rank < DEVICE_COLOURS ? `--device-${rank}` : '--edge';
}

/** `tone-grid` has the colour `--grid`. */
export function colourOfMeter(id: string): string {
  return lookOf(meterWithId(id)?.metric ?? 'other').tone.replace('tone', '-');
}

function deviceLayers({ devices, always_on, untracked, rows }: ReportReply): Layer[] {
  const outermost = within(devices, null);
  const small = outermost.slice(DEVICE_COLOURS);
  const others = rows.map((_, row) => sum(small.map(({ amounts }) => amounts[row])));
  const layers = [
    { name: t('Always on'), colour: '--always-on', values: always_on.amounts },
    ...outermost
      .slice(0, DEVICE_COLOURS)
      .map(({ id, amounts }, rank) => ({ name: meterName(id), colour: deviceColour(rank), values: amounts })),
    { name: t('Other devices'), colour: deviceColour(DEVICE_COLOURS), values: others },
    {
      name: t('Not tracked'),
      colour: '--untracked',
      values: untracked.amounts.map((rest) => rest && Math.max(0, rest)),
    },
  ];
  return layers.filter(({ values }) => values.some((value) => value !== null));
}

export function mediumName({ metric, meters }: ReportReply['media'][number], { media }: ReportReply): string {
  const isAlone = metric !== 'other' && media.filter((other) => other.metric === metric).length === 1;
  return isAlone ? metricName(metric) : meterName(meters[0]);
}

export function topicsOf(report: ReportReply): Topic[] {
  const { rows, total, devices, accounts, currency, media } = report;
  const energy = { unit: 'kWh', textOf: (value: number) => stated(value, 'kWh') };
  const topics: Topic[] = [];
  if ('house' in total || FLOWS.some(([role]) => role in total))
    topics.push({ key: 'electricity', name: t('Electricity'), ...energy, layers: flowLayers(rows) });
  if (devices.length > 0)
    topics.push({ key: 'devices', name: t('By device'), ...energy, layers: deviceLayers(report) });
  for (const medium of media) {
    const { unit: kept, amounts, meters } = medium;
    const unit = ownersUnit(kept);
    const values = amounts.map((amount) => amount && convert(amount, kept, unit));
    const name = mediumName(medium, report);
    const layers = [{ name, colour: colourOfMeter(meters[0]), values }];
    topics.push({ key: meters[0], name, unit, layers, textOf: (value) => stated(value, unit) });
  }
  if (!currency) return topics;
  const summed = accounts.filter((account) => account.currency === currency);
  const layers = summed.map(({ id, costs }, index): Layer => {
    const isTaken = summed.slice(0, index).some((other) => colourOfMeter(other.id) === colourOfMeter(id));
    return { name: meterName(id), colour: isTaken ? deviceColour(index) : colourOfMeter(id), values: costs };
  });
  if (layers.length > 1)
    layers.push({ name: t('Total'), colour: '--text', isLine: true, values: rows.map(({ cost }) => cost) });
  return [
    ...topics,
    { key: 'cost', name: t('Cost'), unit: currency, layers, textOf: (value) => money(value, currency) },
  ];
}
