import { METRIC_NAMES, type Medium, type Metric } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { SECOND } from '../../metering/time.ts';
import { isUnit, type Unit } from '../../metering/units.ts';
import { groupBy } from '../combine.ts';
import {
  checkSeriesCount,
  NothingFound,
  type ParsedBill,
  type ParsedSeries,
  quoted,
  type ReadingContext,
} from '../findings.ts';
import { metricOf } from '../metric-of.ts';
import { Readings } from '../readings.ts';
import { ambiguityError } from '../settings.ts';
import { unitIn } from '../table/unit-words.ts';
import { fixTimes, type Stream, seriesOfPoint, sumOfParts } from './channels.ts';
import { CURRENCIES, DEMAND, FLOW, MONEY, PARTS, SERVICES, UOMS } from './codes.ts';
import { type AtomFeed, instantIn, numberIn, type Resource, readFeed } from './feed.ts';

/** Bulk quantity, continuous cumulative, cumulative and summation: a register's value, unless it is seen to fall. */
const CUMULATIVE = [1, 2, 3, 9];

/** The blocks of one meter reading, with what describes them. */
interface Channel {
  point: Resource | undefined;
  type: Resource | undefined;
  title: string;
  blocks: Resource[];
}

export async function readGreenButton(text: AsyncIterable<string>, context: ReadingContext): Promise<ParsedSeries[]> {
  const feed = await readFeed(text, context.remarks);
  const all = (type: Resource['type']): Resource[] => feed.resources.filter((resource) => resource.type === type);
  const [points, meterReadings, types] = [all('UsagePoint'), all('MeterReading'), all('ReadingType')];
  checkSeriesCount(Math.max(points.length, meterReadings.length / 10));

  const channels = new Map<Resource | undefined, Channel>();
  for (const block of all('IntervalBlock')) {
    const parent = parentOf(block, meterReadings);
    const channel = channels.get(parent) ?? {
      point: parentOf(parent ?? block, points),
      type: typeOf(parent ?? block, meterReadings, types),
      title: parent?.envelope.title ?? '',
      blocks: [],
    };
    channel.blocks.push(block);
    channels.set(parent, channel);
  }
  const series = groupBy([...channels.values()], ({ point }) => [point?.order]).flatMap((same) =>
    seriesOfPoint(
      same.flatMap((channel) => streamOf(channel, feed, context) ?? []),
      context,
    ),
  );
  for (const summary of all('UsageSummary')) addSummary(summary, parentOf(summary, points), series, context);
  if (series.length > 0) return series;
  const [reason] = [
    ...context.remarks.notes,
    ...context.remarks.skipped.map((skip) => `Line ${skip.line}: ${skip.reason}`),
  ];
  throw new NothingFound(`the Green Button feed holds no readings of usage. ${reason ?? ''}`.trim());
}

/**
 * Finds a resource's parent by the feed's links. Where those are wrong or ambiguous, by position: a parent comes before
 * its children.
 */
function parentOf({ envelope: { self, up }, order }: Resource, candidates: Resource[]): Resource | undefined {
  const linked = candidates.filter(
    ({ envelope }) =>
      envelope.related.some((href) => href && (href === up || href === self)) ||
      (envelope.self && self.startsWith(`${envelope.self}/`)),
  );
  const choice = linked.length > 0 ? linked : candidates;
  return choice.findLast((candidate) => candidate.order < order) ?? choice[0];
}

function typeOf(owner: Resource, meterReadings: Resource[], types: Resource[]): Resource | undefined {
  const tail = (href: string): string => href.slice(Math.max(0, href.lastIndexOf('ReadingType')));
  const linked = types.filter(
    ({ envelope }) => envelope.self && owner.envelope.related.map(tail).includes(tail(envelope.self)),
  );
  if (linked.length === 1) return linked[0];
  if (new Set(types.map((type) => JSON.stringify([...type.fields]))).size <= 1) return types[0];
  if (types.length === meterReadings.length) return types[meterReadings.indexOf(owner)];
  throw new RequestError(
    `The feed does not say which ReadingType belongs to the readings at line ${owner.line}.`,
    'body',
  );
}

function code(resource: Resource | undefined, field: string): number {
  return numberIn(resource?.fields.get(field));
}

function identityOf(point: Resource | undefined): string {
  if (!point) return '';
  const { self, title } = point.envelope;
  const id = self.replace(/\/+$/, '').split('/').at(-1) ?? '';
  // An id such as 1 or NET_USAGE is not unique, so add the title (often the address) to tell meters apart.
  return /\d/.test(id) && id.length > 4 ? id : `${title} ${id}`.trim();
}

function describe(
  { point, type }: Pick<Channel, 'point' | 'type'>,
  unit: Unit,
  context: ReadingContext,
): Pick<ParsedSeries, 'identity' | 'metric' | 'isMetricStated' | 'exported'> {
  const own = point?.envelope.own ?? {};
  if (own.meter && METRIC_NAMES.includes(own.metric as Metric)) {
    const kept = isUnit(own.unit) ? own.unit : undefined;
    const exported = { id: own.meter, name: point?.envelope.title, timezone: own.timezone, unit: kept };
    return { identity: own.meter, metric: own.metric as Metric, isMetricStated: true, exported };
  }
  const services = Object.entries(SERVICES);
  const [medium] =
    services.find(([, { commodities }]) => commodities.includes(code(type, 'commodity'))) ??
    services.find(([, { kinds }]) => kinds.includes(code(point, 'ServiceCategory/kind'))) ??
    [];
  const flow = code(type, 'flowDirection') === FLOW.reverse ? 'export' : undefined;
  return { identity: identityOf(point), ...metricOf({ medium: medium as Medium | undefined, flow, unit }, context) };
}

function scaleOf(
  { type, blocks }: Channel,
  { settings, remarks }: ReadingContext,
): { unit: Unit; size: number } | undefined {
  const uom = code(type, 'uom');
  const power = 10 ** (code(type, 'powerOfTenMultiplier') || 0);
  if (uom in UOMS) return { unit: UOMS[uom].unit, size: UOMS[uom].size * power };
  if (uom > 0) {
    remarks.note(`The readings from line ${blocks[0].line} were left out: uom ${uom} is not usage (it may be demand).`);
    return undefined;
  }
  // Duke Energy names the unit in the block, and has no ReadingType.
  const named = unitIn(blocks[0].fields.get('interval/unitOfMeasure') ?? '');
  if (named) return named;
  if (settings.unit) return { unit: settings.unit, size: power };
  throw ambiguityError(`The readings from line ${blocks[0].line} have no unit.`, 'unit', 'one such as Wh or therm');
}

function streamOf(channel: Channel, feed: AtomFeed, context: ReadingContext): Stream | undefined {
  const { type, blocks, point } = channel;
  if (blocks.every((block) => block.from === block.to)) return undefined;
  const scale = scaleOf(channel, context);
  if (!scale) return undefined;
  const isCumulative = CUMULATIVE.includes(code(type, 'accumulationBehaviour'));
  const parts = new Map<string | undefined, Readings>();
  for (const block of blocks) {
    const usual = (code(type, 'intervalLength') || code(block, 'interval/secondsPerInterval')) * SECOND;
    // Without a period of its own, a reading follows the one before.
    let next = instantIn(block.fields.get('interval/start'));
    for (let index = block.from; index < block.to; index++) {
      const { start, end, value, cost, line } = feed.readings;
      const from = Number.isNaN(start[index]) ? next : start[index];
      const hasEnd = end[index] > from || (end[index] === from && isCumulative);
      next = hasEnd ? end[index] : from + usual;
      const part = feed.parts.get(index);
      if (!parts.has(part)) checkSeriesCount(parts.set(part, new Readings()).size);
      parts.get(part)?.add(from, next, value[index] * scale.size, cost[index], line[index]);
    }
  }
  if (!point?.envelope.own.meter) for (const readings of parts.values()) fixTimes(readings);
  return {
    flow: code(type, 'flowDirection') || FLOW.forward,
    part: PARTS.flatMap((field) => (code(type, field) ? `${field} ${code(type, field)}` : [])).join(' '),
    isCumulative,
    isDemand: code(type, 'kind') === DEMAND,
    series: {
      ...describe(channel, scale.unit, context),
      label: channel.title || `IntervalBlock at line ${blocks[0].line}`,
      kind: 'interval',
      unit: scale.unit,
      readings: sumOfParts([...parts.values()], false, context.remarks),
      currency: CURRENCIES[code(type, 'currency')] ?? point?.envelope.own.currency,
    },
  };
}

/** A summary is a bill. Its usage is taken only where the feed has no readings for the usage point. */
function addSummary(
  summary: Resource,
  point: Resource | undefined,
  series: ParsedSeries[],
  context: ReadingContext,
): void {
  const start = instantIn(summary.fields.get('billingPeriod/start'));
  const end = start + code(summary, 'billingPeriod/duration') * SECOND;
  if (!(start < end)) return;
  const identity = point?.envelope.own.meter ?? identityOf(point);
  const label = 'UsageSummary';
  const ofPoint = series.filter((found) => found.identity === identity);
  let owner = ofPoint.find((found) => found.metric !== 'electricity_export') ?? ofPoint.at(0);
  const usage = (field: string): number => code(summary, `overallConsumptionLastPeriod/${field}`);
  const scale = UOMS[usage('uom')];
  if (scale && !Number.isNaN(usage('value')) && (!owner || (owner.label === label && owner.unit === scale.unit))) {
    if (!owner) {
      const { unit } = scale;
      owner = {
        ...describe({ point, type: undefined }, unit, context),
        label,
        kind: 'interval',
        unit,
        readings: new Readings(),
      };
      series.push(owner);
    }
    const value = usage('value') * scale.size * 10 ** (usage('powerOfTenMultiplier') || 0);
    owner.readings.add(start, end, value, Number.NaN, summary.line);
  }
  const total = code(summary, 'billLastPeriod') / MONEY;
  if (!Number.isFinite(total)) return;
  const bill: ParsedBill = { start, end, total, currency: CURRENCIES[code(summary, 'currency')], items: summary.items };
  if (!owner) context.remarks.skip(summary.line, `The bill of ${quoted(identity)} belongs to no series.`);
  else if (owner.bills) owner.bills.push(bill);
  else owner.bills = [bill];
}
