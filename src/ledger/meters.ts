import type { EventEmitter } from 'node:events';
import { z } from 'zod';
import { isLevel, MAX_METER_ID_LENGTH, METER_ID, type Meter, type MeterDefinition, slugOf } from '../metering/meter.ts';
import { metricFacts, unitToKeep } from '../metering/metrics.ts';
import { RequestError } from '../metering/request-error.ts';
import type { Span } from '../metering/time.ts';
import { unitFacts } from '../metering/units.ts';
import { profileOf } from '../metering/validation/profile.ts';
import { isTimeZone } from '../metering/zone.ts';
import type { ChangeFeed } from './change-feed.ts';
import type { Database } from './database.ts';
import type { LedgerEvents } from './events.ts';
import { storedMetric, storedPlacement, storedUnit } from './schemas.ts';
import { Table } from './table.ts';

/** What it takes to make a meter. Without a unit, the first readings choose it. */
export type MeterDraft = Pick<MeterDefinition, 'name' | 'metric' | 'timezone'> &
  Partial<Omit<MeterDefinition, 'unitIsSettled'>>;

export const storedDefinition: z.ZodType<MeterDefinition> = z.object({
  name: z.string(),
  metric: storedMetric,
  unit: storedUnit,
  timezone: z.string(),
  unitIsSettled: z.boolean(),
  origin: z.string().optional(),
  source: z.string().optional(),
  device: z
    .object({ manufacturer: z.string(), model: z.string().optional(), serial: z.string().optional() })
    .optional(),
  signals: z.array(z.enum(['voltage', 'net_power', 'leak', 'battery', 'connected'])).optional(),
  placement: storedPlacement.optional(),
  net: z.boolean().optional(),
  maxRate: z.number().optional(),
  sendsOnChange: z.boolean().optional(),
  restartsAtZero: z.boolean().optional(),
});
const meterRow = z.object({ key: z.number(), id: z.string(), definition: storedDefinition });

/** The list of meters, kept in memory as well. */
export class Meters {
  private readonly byId = new Map<string, Meter>();
  private readonly table: Table<z.infer<typeof meterRow>>;

  constructor(
    private readonly database: Database,
    private readonly events: EventEmitter<LedgerEvents>,
    private readonly feed: ChangeFeed,
    private readonly extentOf: (meter: Meter) => Span | undefined,
    /** Is told, within the transaction, of a change that gives a meter's stored readings another meaning. */
    private readonly revalidate: (meter: Meter) => void,
    private readonly moveToTrash: (meter: Meter) => void,
  ) {
    this.table = new Table(database, 'meters', meterRow);
    for (const { key, id, definition } of this.table.select()) this.byId.set(id, { ...definition, id, key });
  }

  /** Oldest first. */
  list(): Meter[] {
    return [...this.byId.values()].sort((a, b) => a.key - b.key);
  }

  get(id: string): Meter | undefined {
    return this.byId.get(id);
  }

  require(id: string): Meter {
    const meter = this.byId.get(id);
    if (!meter) throw new RequestError(`There is no meter "${id}".`, 'id', 'not_found');
    return meter;
  }

  withKey(key: number): Meter | undefined {
    return this.list().find((meter) => meter.key === key);
  }

  withOrigin(origin: string): Meter | undefined {
    return this.list().find((meter) => meter.origin === origin);
  }

  /** A map by meter key, for what is kept in memory only. A meter's entry is dropped once the meter has been removed. */
  map<Value>(onDropped?: (value: Value) => void): Map<number, Value> {
    const map = new Map<number, Value>();
    this.events.on('removed', ({ key }) => {
      const value = map.get(key);
      map.delete(key);
      if (value !== undefined) onDropped?.(value);
    });
    return map;
  }

  /** Makes a meter, or changes the given fields of one. Only a restore gives a new meter its `formerKey`. */
  put(id: string, draft: MeterDraft, formerKey?: number): Meter {
    const before = this.byId.get(id);
    if (!before) this.checkNewId(id);
    if (!isTimeZone(draft.timezone)) throw new RequestError(`"${draft.timezone}" is not a time zone.`, 'timezone');
    const extent = before && this.extentOf(before);
    const {
      id: _id,
      key: _key,
      ...definition
    } = { ...before, ...draft, ...chooseUnit(draft, before, extent !== undefined) };
    // Only the grid's meter has an export side, and a highest rate means nothing in another dimension.
    if (definition.net && definition.metric !== 'electricity_import') {
      if (draft.net) throw new RequestError('Only a meter of electricity_import can be net.', 'net');
      definition.net = undefined;
    }
    if (before && !draft.maxRate && unitFacts(before.unit).dimension !== unitFacts(definition.unit).dimension)
      definition.maxRate = undefined;

    return this.database.transaction(() => {
      const insert = this.database.sql('INSERT INTO meters (key, id) VALUES (?, ?)');
      const key = before?.key ?? Number(insert.run(formerKey ?? null, id).lastInsertRowid);
      const meter: Meter = { ...definition, id, key };
      if (before && JSON.stringify({ ...before, ...meter }) === JSON.stringify(before)) return before;
      this.table.put({ key, id, definition });
      // Outputs label history with the metric and cut it by the zone.
      if (extent && (before.metric !== meter.metric || before.timezone !== meter.timezone)) {
        this.feed.append(key, { start: extent.start, end: extent.end + 1 });
      }
      this.byId.set(id, meter);
      this.database.after({
        // The same transaction may have removed it again.
        commit: () => this.byId.get(id)?.key === key && this.events.emit('meter', meter, before),
        rollback: () => (before ? this.byId.set(id, before) : this.byId.delete(id)),
      });
      if (extent && validatedAs(before) !== validatedAs(meter)) this.revalidate(meter);
      return meter;
    });
  }

  /** `put` on the owner's word. A source whose counts have no unit first reads them anew as the new metric; a refusal undoes that. */
  edit(id: string, draft: MeterDraft): Meter {
    return this.database.transaction(() => {
      const before = this.byId.get(id);
      if (before && before.metric !== draft.metric) this.events.emit('changingMetric', before, draft.metric);
      return this.put(id, draft);
    });
  }

  /**
   * The meter that a source feeds, made under a free id like `wantedId` the first time. Afterwards its name, metric and
   * zone are the owner's, and only what the source knows about the device is refreshed.
   */
  ensure(wantedId: string, draft: MeterDraft & { origin: string }): Meter {
    const known = this.withOrigin(draft.origin);
    if (!known) return this.put(this.freeId(wantedId), draft);
    const { source = known.source, device = known.device, signals = known.signals } = draft;
    return this.put(known.id, {
      name: known.name,
      metric: known.metric,
      timezone: known.timezone,
      source,
      device,
      signals,
      placement: draft.placement ?? known.placement,
    });
  }

  /** Moves a meter to the trash, with all that belongs to it. */
  remove(id: string): void {
    this.moveToTrash(this.require(id));
  }

  /** Lets rows refer to a meter's former key, until `reinstate` in the same transaction. */
  reserve(key: number): void {
    this.database.sql('INSERT INTO meters (key, id) VALUES (?, ?)').run(key, `#${key}`);
  }

  /** Lists a meter again. Listeners hear of it as of one that they have met before. */
  reinstate(meter: Meter): void {
    const { id, key, ...definition } = meter;
    this.table.put({ key, id, definition });
    this.byId.set(id, meter);
    this.database.after({
      commit: () => this.events.emit('meter', meter, meter),
      rollback: () => this.byId.delete(id),
    });
  }

  /** Removes a meter for good. Only for one that holds nothing of the owner's, or whose rows are kept elsewhere. */
  discard(id: string): void {
    const meter = this.require(id);
    this.database.transaction(() => {
      this.database.sql('DELETE FROM meters WHERE key = ?').run(meter.key);
      this.byId.delete(id);
      this.database.after({
        commit: () => this.events.emit('removed', meter),
        rollback: () => this.byId.set(id, meter),
      });
    });
  }

  private freeId(wanted: string): string {
    const base = slugOf(slugOf(wanted).slice(0, MAX_METER_ID_LENGTH - 4)) || 'meter';
    let id = base;
    for (let number = 2; this.lookalikeOf(id); number++) id = `${base}_${number}`;
    return id;
  }

  /** Home Assistant's ids have no hyphen, so `a-b` and `a_b` would be one there. */
  lookalikeOf(id: string): Meter | undefined {
    return this.list().find((meter) => slugOf(meter.id) === slugOf(id));
  }

  private checkNewId(id: string): void {
    if (!METER_ID.test(id) || id.length > MAX_METER_ID_LENGTH) {
      const rule = `at most ${MAX_METER_ID_LENGTH} lower-case letters and digits, with single "_" or "-" between them`;
      throw new RequestError(`A meter's id has ${rule}.`, 'id');
    }
    const twin = this.lookalikeOf(id);
    if (twin)
      throw new RequestError(`Home Assistant could not tell "${id}" from the meter "${twin.id}".`, 'id', 'conflict');
  }
}

/** Everything about a meter that decides how its readings are validated and booked. */
function validatedAs(meter: Meter): string {
  return JSON.stringify([profileOf(meter), meter.sendsOnChange === true]);
}

function chooseUnit(
  draft: MeterDraft,
  before: Meter | undefined,
  hasReadings: boolean,
): Pick<Meter, 'unit' | 'unitIsSettled'> {
  const { metric, unit } = draft;
  if (unit && (unitFacts(unit).isRate || !unitToKeep(metric, unit))) {
    throw new RequestError(
      `A meter of ${metric} cannot be kept in ${unit}. Use a unit such as ${metricFacts(metric).units.join(' or ')}.`,
      'unit',
    );
  }
  const stillFits = before?.unitIsSettled && unitToKeep(metric, before.unit) && isLevel(before) === isLevel(draft);
  if (before && hasReadings) {
    const holds = `"${before.id}" holds ${before.metric} readings in ${before.unit}`;
    if (!stillFits) throw new RequestError(`${holds}, which cannot become ${metric}.`, 'metric', 'conflict');
    if (unit && unit !== before.unit)
      throw new RequestError(`${holds}. Ask for ${unit} in a query instead.`, 'unit', 'conflict');
  }
  if (unit) return { unit, unitIsSettled: true };
  return stillFits
    ? { unit: before.unit, unitIsSettled: true }
    : { unit: metricFacts(metric).units[0], unitIsSettled: false };
}
