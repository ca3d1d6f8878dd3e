import { edgeBatches } from '../../../metering/calendar.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { floorTo, HOUR, MINUTE, SECOND } from '../../../metering/time.ts';
import { convert, MILLION, type Unit, unitFacts } from '../../../metering/units.ts';
import { MAX_ROWS } from '../../../server/request.ts';
import { isKeptAside } from '../media.ts';
import { ownSensorIdOf } from '../sensors.ts';
import type { ServerState } from '../server-state.ts';
import { PERIODS } from '../wire.ts';
import { MySmartGridError } from './exchange.ts';

type Query = Record<string, string | undefined>;
type Row = [end: number, value: number | string];

/** How RRDtool spells a gap. */
const GAP = '-nan';

const USUAL_RESOLUTIONS = new Map([
  ['15min', 'minute'],
  ['hour', 'minute'],
  ['day', '15min'],
  ['week', 'day'],
  ['month', 'day'],
  ['night', 'day'],
  ['year', 'week'],
]);

/** The value of 1 W in each unit. The original server's `wh` and `kwh` are per second, and its prices are fixed. */
const POWER_UNITS = new Map([
  ['watt', 1],
  ['kw', 1e-3],
  ['kwhperyear', 8.76],
  ['eurperyear', 5676 / 3600],
  ['europeryear', 1.5768],
  ['audperyear', 5991 / 3600],
  ['wh', 1 / 3600],
  ['kwh', 1 / 3.6e6],
]);

/** The value of 1 L/h in each unit. */
const FLOW_UNITS = new Map([
  ['lpermin', 1 / 60],
  ['lperday', 24],
  ['m3peryear', 8.76],
]);

export function hasPeriod({ interval, start, end, resolution }: Query): boolean {
  return [interval, start, end, resolution].some((value) => value !== undefined);
}

function instantIn(query: Query, name: string): number | undefined {
  const text = query[name];
  if (text === undefined) return undefined;
  if (!/^\d{1,10}$/.test(text)) throw new MySmartGridError(476, `"${name}" must be a Unix time in seconds.`);
  return Number(text) * SECOND;
}

/** The edges of the slots, in batches. As in RRDtool, the last slot is the one that holds the end. */
function edgesOf(query: Query, now: number): Iterable<number[]> {
  const { interval } = query;
  if ((interval === undefined) === (query.start === undefined) || (interval !== undefined && query.end !== undefined))
    throw new MySmartGridError(476, 'Give either "interval", or "start" with or without "end".');
  if (interval !== undefined && !USUAL_RESOLUTIONS.has(interval))
    throw new MySmartGridError(476, `"interval" must be one of ${[...USUAL_RESOLUTIONS.keys()].join(', ')}.`);
  const step = PERIODS.get(query.resolution ?? USUAL_RESOLUTIONS.get(interval ?? '') ?? 'minute');
  if (!step)
    throw new MySmartGridError(476, '"resolution" must be one of minute, 15min, hour, day, week, month, year.');
  const end = instantIn(query, 'end') ?? now;
  const start = instantIn(query, 'start') ?? now - (PERIODS.get(interval ?? '') ?? MINUTE);
  if (start > end) throw new MySmartGridError(476, '"start" is after "end".');
  const first = floorTo(start, step);
  const slots = (floorTo(end, step) - first) / step + 1;
  if (slots > MAX_ROWS)
    throw new MySmartGridError(
      476,
      'The answer would have more than the limit of 600,000 rows. Ask for a coarser resolution.',
    );
  return edgeBatches({ start: first, end: first + slots * step }, (edge) => edge + step);
}

function wrongUnit(known: Iterable<string>): MySmartGridError {
  return new MySmartGridError(471, `For this sensor "unit" must be one of ${[...known].join(', ')}.`);
}

function meanRates({ context }: ServerState, meter: Meter, edges: number[], unit: string): (number | null)[] {
  const { ledger, runtime } = context;
  const base: Unit = unitFacts(meter.unit).dimension === 'volume' ? 'L' : 'Wh';
  // mySmartGrid has no unit of volume: its own clients ask a water sensor for watts, and get litres an hour.
  const flowUnits = ownSensorIdOf(meter) ? new Map([...FLOW_UNITS, ...POWER_UNITS]) : FLOW_UNITS;
  const units = base === 'L' ? flowUnits : POWER_UNITS;
  const perUnit = units.get(unit);
  if (perUnit === undefined) throw wrongUnit(units.keys());
  const factor = (perUnit * convert(1 / MILLION, meter.unit, base) * HOUR) / (edges[1] - edges[0]);

  // Leave out a slot that is still filling. Its rate would be too low, and a client that polls would keep that value.
  const newest = ledger.extent(meter)?.end ?? 0;
  const settled = ledger.extent(meter, 'counter')?.end === newest ? newest : Math.max(newest, runtime.now() - HOUR);
  return ledger
    .amounts(meter, edges)
    .map((amount, index) => (amount === null || edges[index + 1] > settled ? null : amount * factor));
}

async function valuesOf(server: ServerState, id: string, edges: number[], unit: string): Promise<(number | null)[]> {
  const config = server.sensors.record(id)?.config ?? {};
  if (isKeptAside(config)) {
    if (unit !== config.unit) throw wrongUnit([String(config.unit)]);
    return server.sideSamples.means(id, edges);
  }
  const meter = server.sensors.meter(id);
  if (!meter) {
    const known = new Set([...POWER_UNITS.keys(), ...FLOW_UNITS.keys(), config.unit ?? 'wh']);
    if (!known.has(unit)) throw wrongUnit(known);
    return edges.slice(1).map(() => null);
  }
  const { dimension } = unitFacts(meter.unit);
  if (!isLevel(meter)) {
    if (dimension === 'energy' || dimension === 'volume') return meanRates(server, meter, edges, unit);
    throw new MySmartGridError(471, `This sensor counts ${meter.unit}, for which mySmartGrid has no unit.`);
  }
  const [name, shown]: [string, Unit] = dimension === 'temperature' ? ['degc', '°C'] : ['rh', meter.unit];
  if (unit !== name) throw wrongUnit([name]);
  const levels = await server.context.ledger.levelsGently(meter, edges);
  return levels.map((level) => level && convert(level.mean / MILLION, meter.unit, shown));
}

/** The mean of each slot, stamped with the slot's end. */
export async function* queryMeasurements(server: ServerState, id: string, query: Query): AsyncGenerator<Row[]> {
  for (const edges of edgesOf(query, server.context.runtime.now())) {
    const values = await valuesOf(server, id, edges, query.unit?.toLowerCase() ?? '');
    yield values.map((value, index) => [
      edges[index + 1] / SECOND,
      value === null ? GAP : Number(value.toPrecision(12)),
    ]);
  }
}
