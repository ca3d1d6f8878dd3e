import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { storedSpan } from '../../../ledger/schemas.ts';
import type { Table } from '../../../ledger/table.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import type { Entry, ReadingKind } from '../../../metering/reading.ts';
import { RequestError } from '../../../metering/request-error.ts';
import { floorTo, SECOND, type Span } from '../../../metering/time.ts';
import { fromMillionths } from '../../../metering/units.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { numeral } from '../../../runtime/validation.ts';
import { flagField } from '../../../server/fields.ts';
import type { EnergyIdContext } from '../context.ts';
import { nearest } from '../paging.ts';
import { READING_TYPES, type ReadingType, recordPoints } from '../points.ts';
import type { HomeRecord } from '../record.ts';
import { UNITS, type WireUnit, wireUnitOf } from '../wire.ts';
import { instantIn, rounded, timestampOf } from './periods.ts';
import { notFound, type WebApi } from './web-api.ts';

const MOST_A_PAGE = 10_000;
const END_OF_TIME = 10 ** 14 - 1;

export interface Presentation {
  readingType: ReadingType;
  unit: WireUnit;
  multiplier: number;
}

/**
 * How a meter's readings are shown. A meter without a counter shows its usage, at the resolution in which it was
 * measured.
 */
export function presentationOf(meter: Meter, ledger: Ledger, record: HomeRecord): Presentation {
  const isCounter = ledger.extent(meter, 'counter') || !ledger.extent(meter);
  const readingType = isLevel(meter) ? 'instant' : isCounter ? 'counter' : 'premarkedInterval';
  return record.manualOf(meter) ?? { readingType, unit: wireUnitOf(meter), multiplier: 1 };
}

interface Reading extends Entry {
  isIgnored?: boolean;
}

const ignoredRow = storedSpan.extend({ meter: z.number(), stamp: z.number(), amount: z.number() });
const AT_STAMP = 'WHERE meter = ? AND stamp = ?';

/** One meter's readings. A reading's key is its timestamp in milliseconds. */
class Readings {
  private readonly shown: Presentation;
  private readonly kind: ReadingKind;

  constructor(
    private readonly context: EnergyIdContext,
    /** Readings that were taken out of the ledger, and can be put back. */
    private readonly ignored: Table<z.infer<typeof ignoredRow>>,
    private readonly meter: Meter,
  ) {
    this.shown = presentationOf(meter, context.ledger, context.record);
    this.kind = isLevel(meter) ? 'level' : this.shown.readingType === 'counter' ? 'counter' : 'interval';
  }

  /** Newest first. */
  before(instant: number, count: number): Reading[] {
    const { ledger } = this.context;
    const extent = ledger.extent(this.meter, this.kind === 'interval' ? undefined : this.kind);
    const booked = nearest((span) => this.stampedIn(span), extent, 'before', instant, count);
    const ignored = this.ignored
      .select('WHERE meter = ? AND stamp < ? ORDER BY stamp DESC LIMIT ?', this.meter.key, instant, count)
      .map((entry): Reading => ({ ...entry, isIgnored: true }));
    // If a reading was sent again after it was ignored, the stored one wins.
    const byStamp = new Map([...ignored, ...booked].map((reading) => [this.stampOf(reading), reading]));
    return [...byStamp.values()].sort((a, b) => b.start - a.start).slice(0, count);
  }

  require(key: string): Reading {
    const at = /^\d{1,13}$/.test(key) ? Number(key) : 0;
    const [booked] = this.stampedIn({ start: at, end: at + 1 });
    const ignored = this.ignored.first(AT_STAMP, this.meter.key, at);
    if (!booked && !ignored) throw notFound('reading');
    return booked ?? { ...ignored, isIgnored: true };
  }

  describe(reading: Reading): { key: string } & Record<string, unknown> {
    const { meter, shown } = this;
    const stamp = this.stampOf(reading);
    return {
      key: String(stamp),
      timestamp: timestampOf(stamp, zoneNamed(meter.timezone)),
      value: rounded(fromMillionths(reading.amount, meter.unit, UNITS[shown.unit]) / shown.multiplier),
      validationCode: null,
      ignore: reading.isIgnored === true,
    };
  }

  /** Adds a reading, or gives the one at that time a new value. */
  put(at: number, value: number): Reading {
    const { ledger, record, runtime } = this.context;
    const { meter, shown } = this;
    if (meter.origin || (this.kind === 'interval' && !record.manualOf(meter)))
      throw new RequestError(`"${meter.name}" gets its readings automatically, and takes none by hand.`);
    ledger.transaction(() => {
      const stream = { kind: READING_TYPES[shown.readingType], unit: UNITS[shown.unit] };
      const [fault] = recordPoints(
        ledger,
        meter,
        stream,
        [{ at, value: value * shown.multiplier }],
        runtime.now(),
      ).rejected;
      if (fault) throw new RequestError(`The reading was not stored. ${fault.reason}`);
      this.ignored.delete(AT_STAMP, this.meter.key, at);
    });
    // The first reading may have settled the meter's unit.
    return new Readings(this.context, this.ignored, ledger.meters.require(meter.id)).require(String(at));
  }

  setIgnored(key: string, isIgnored: boolean): Reading {
    const { isIgnored: was = false, start, end, amount } = this.require(key);
    if (was === isIgnored) return this.require(key);
    this.context.ledger.transaction(() => {
      if (isIgnored) {
        this.checkIsStored({ start, end, amount });
        this.context.ledger.amend(this.meter, this.kind, [{ start, end, amount: null }]);
        this.ignored.put({ meter: this.meter.key, stamp: Number(key), start, end, amount });
      } else {
        this.context.ledger.amend(this.meter, this.kind, [{ start, end, amount }]);
        this.ignored.delete(AT_STAMP, this.meter.key, Number(key));
      }
    });
    return { start, end, amount, isIgnored };
  }

  remove(key: string): void {
    const reading = this.require(key);
    this.context.ledger.transaction(() => {
      const removal = this.context.ledger.trash.removal(this.meter);
      if (!reading.isIgnored) {
        this.checkIsStored(reading);
        const { start, end } = reading;
        const stored = this.context.ledger.readings(this.meter, this.kind, { start, end: start + 1 });
        removal.readings(
          this.kind,
          stored.filter((entry) => entry.end === end),
        );
      }
      removal.keepRows('energyid_ignored_readings', { stamp: Number(key) });
      this.ignored.delete(AT_STAMP, this.meter.key, Number(key));
    });
  }

  private checkIsStored({ start, end }: Entry): void {
    const { ledger } = this.context;
    if (!ledger.readings(this.meter, this.kind, { start, end: start + 1 }).some((entry) => entry.end === end))
      throw new RequestError('This reading is worked out from others, and cannot be changed by itself.');
  }

  private stampOf(entry: Entry): number {
    return this.shown.readingType === 'interval' ? entry.end : entry.start;
  }

  private stampedIn(span: Span): Entry[] {
    const { ledger } = this.context;
    if (this.kind !== 'interval') return ledger.readings(this.meter, this.kind, span);
    return ledger
      .segments(this.meter, { start: span.start - 1, end: span.end })
      .filter((entry) => this.stampOf(entry) >= span.start && this.stampOf(entry) < span.end);
  }
}

/** The routes under `meters/{id}/readings`. */
export function readingsApi(api: WebApi, context: EnergyIdContext): void {
  const { ledger, record } = context;
  const ignored = ledger.table('energyid_ignored_readings', ignoredRow);
  const readingsOf = (id: string): Readings => new Readings(context, ignored, record.requireMeter(id));
  const path = 'meters/:meter/readings';

  api.on('GET', path, 'records:read', ({ params, read }) => {
    const { take, nextRowKey } = read({
      take: numeral.pipe(z.int().min(1)).default(1000),
      nextRowKey: z
        .string()
        .regex(/^\d{1,13}$/, 'expected the nextRowKey of an earlier answer')
        .optional(),
    });
    const readings = readingsOf(params.meter);
    const count = Math.min(take, MOST_A_PAGE);
    const page = readings
      .before(nextRowKey ? Number(nextRowKey) + 1 : END_OF_TIME, count + 1)
      .map((reading) => readings.describe(reading));
    return { readings: page.slice(0, count), nextRowKey: page[count]?.key ?? null };
  });
  api.on('POST', path, 'records:write', ({ params, read }) => {
    const meter = record.requireMeter(params.meter);
    const { timestamp, value } = read({ timestamp: instantIn(zoneNamed(meter.timezone)), value: numeral });
    const reading = readingsOf(meter.id).put(floorTo(timestamp, SECOND), value);
    return readingsOf(meter.id).describe(reading);
  });
  api.on('GET', `${path}/:key`, 'records:read', ({ params }) => {
    const readings = readingsOf(params.meter);
    const [reading] = params.key === 'latest' ? readings.before(END_OF_TIME, 1) : [readings.require(params.key)];
    return reading && readings.describe(reading);
  });
  api.on('PUT', `${path}/:key/value`, 'records:write', ({ params, read }) => {
    const readings = readingsOf(params.meter);
    readings.require(params.key);
    return readings.describe(readings.put(Number(params.key), read({ newValue: numeral }).newValue));
  });
  api.on('PUT', `${path}/:key/ignore`, 'records:write', ({ params, read }) => {
    const readings = readingsOf(params.meter);
    return readings.describe(readings.setIgnored(params.key, read({ ignore: flagField.default(true) }).ignore));
  });
  api.on('DELETE', `${path}/:key`, 'records:admin', ({ params }) => readingsOf(params.meter).remove(params.key));
}
