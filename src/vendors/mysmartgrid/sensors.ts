import { EventEmitter } from 'node:events';
import { z } from 'zod';
import type { SourceContext } from '../../context.ts';
import type { MeterSettings, Settings } from '../../ledger/settings.ts';
import { type Device, isLevel, type Meter } from '../../metering/meter.ts';
import { metricFacts } from '../../metering/metrics.ts';
import { RequestError } from '../../metering/request-error.ts';
import { type Unit, unitFacts } from '../../metering/units.ts';
import { messageOf } from '../../runtime/runtime.ts';
import {
  countUnitFor,
  type FluksoMedium,
  isExpressible,
  isNetSensor,
  MEDIA,
  type Meaning,
  storedMeaning,
  usualMeaningOf,
} from './media.ts';
import { keptUnitOf, reinterpret } from './reinterpret.ts';
import { idFor, storedSensorConfig } from './wire.ts';

export type SensorRecord = z.infer<typeof storedSensorRecord>;
const storedSensorRecord = z.object({
  /** The device whose key may write to it. */
  device: z.string().optional(),
  config: storedSensorConfig.optional(),
  /** Absent while nobody has said what it measures. */
  meaning: storedMeaning.optional(),
  setBy: z.enum(['device', 'options', 'owner']).optional(),
  /** The list of a source's options that it was last seen in. */
  listedAs: z.enum(['electricity', 'water', 'gas']).optional(),
  /** Its device asked to remove it, and has sent nothing for it since. */
  isUnlisted: z.boolean().optional(),
  /** Its meter was once made a net meter. That is not done again, so the owner can undo it. */
  wasTakenForNet: z.boolean().optional(),
});

/** A sensor's meter, and what one of its counts is. */
export interface SensorMeter {
  meter: Meter;
  unit: Unit;
}

export interface SensorDetails {
  name?: string;
  source?: string;
  device?: Device;
}

const ORIGIN = 'mysmartgrid:';
export const READS_SMART_METER = "its sensor reads a smart meter's port";

/** The id of the real sensor that feeds a meter. */
export function ownSensorIdOf(meter: Meter): string | undefined {
  return meter.origin?.startsWith(ORIGIN) ? meter.origin.slice(ORIGIN.length) : undefined;
}

/** Ties sensors to meters. A sensor has one meter, whether it uploads, is polled on the LAN, or is read from a server. */
export class Sensors {
  /** `emptied`: the sensor's readings are gone or belong to another meter now. */
  readonly events = new EventEmitter<{ emptied: [id: string] }>();
  private readonly records: Settings<SensorRecord>;
  /** A sensor's record as it was when its meter went to the trash. */
  private readonly trashed: MeterSettings<SensorRecord>;

  constructor(private readonly context: SourceContext) {
    this.records = context.ledger.settings('mysmartgrid/sensors', storedSensorRecord);
    this.trashed = context.ledger.meterSettings('mysmartgrid/trashed', storedSensorRecord);
  }

  start(): void {
    const { events } = this.context.ledger;
    events.on('removed', (meter) => {
      const id = ownSensorIdOf(meter);
      if (id && !this.ownMeter(id)) this.events.emit('emptied', id);
    });
    events.on('removing', (meter) => {
      const id = ownSensorIdOf(meter);
      if (id) this.trashed.set(meter, { ...this.record(id), meaning: this.meaningOf(id, meter) });
    });
    events.on('restoring', (meter) => this.takeBack(meter));
    events.on('changingMetric', (meter, metric) => {
      const id = ownSensorIdOf(meter);
      if (id) this.setByOwner(id, usualMeaningOf(metric, this.meaningOf(id)));
    });
    events.on('meter', (meter, before) => {
      const id = ownSensorIdOf(meter);
      if (id && before && before.metric !== meter.metric) queueMicrotask(() => this.followOwner(id));
    });
  }

  list(): [id: string, record: SensorRecord][] {
    return this.records.entries();
  }

  record(id: string): SensorRecord | undefined {
    return this.records.get(id);
  }

  change(id: string, fields: SensorRecord): void {
    this.records.set(id, { ...this.record(id), ...fields });
  }

  ownMeter(id: string): Meter | undefined {
    return this.context.ledger.meters.withOrigin(ORIGIN + id);
  }

  /** A meter's id in the API. */
  idOf(meter: Meter): string | undefined {
    if (!isExpressible(meter)) return undefined;
    const usual = idFor(`sensor ${meter.id}`);
    // A meter of the same name in another Meterhouse has the same id, and may be read into this one.
    return ownSensorIdOf(meter) ?? (this.ownMeter(usual) ? idFor(`local sensor ${meter.id}`) : usual);
  }

  /** The meter that the API shows under an id, whatever its source. */
  meter(id: string): Meter | undefined {
    return this.ownMeter(id) ?? this.context.ledger.meters.list().find((meter) => this.idOf(meter) === id);
  }

  meaningOf(id: string, meter = this.ownMeter(id)): Meaning {
    const meaning = this.record(id)?.meaning;
    if (!meter) return meaning ?? MEDIA.electricity;
    const fits = meaning && unitFacts(meaning.unit).dimension === unitFacts(meter.unit).dimension;
    return { metric: meter.metric, unit: fits ? meaning.unit : countUnitFor(meter.unit) };
  }

  /** Makes the sensor's meter if it has none. */
  meterFor(id: string, { name, source, device }: SensorDetails): SensorMeter {
    const { ledger, home } = this.context;
    const known = this.ownMeter(id);
    if (known) {
      // If two sources feed one sensor, the meter keeps showing the health of the first.
      const isOrphan = source !== undefined && !this.context.health.get(known.source ?? '');
      const { name, metric, timezone } = known;
      const meter = isOrphan ? ledger.meters.put(known.id, { name, metric, timezone, source }) : known;
      return { meter: this.asConfigured(id, meter), unit: this.meaningOf(id, meter).unit };
    }
    const meaning = this.record(id)?.meaning ?? MEDIA.electricity;
    const label = name?.trim() || `Sensor ${id.slice(0, 8)}`;
    const meter = ledger.transaction(() => {
      this.change(id, {});
      const draft = { name: label, metric: meaning.metric, unit: keptUnitOf(meaning), timezone: home.timezone };
      return ledger.meters.ensure(label, { ...draft, origin: ORIGIN + id, source, device });
    });
    return { meter: this.asConfigured(id, meter), unit: meaning.unit };
  }

  /** Whether a sensor's meter is one that `takeForNet` would change. The owner's choices are left alone. */
  mayBeNet(id: string, meter: Meter): boolean {
    const { setBy, wasTakenForNet } = this.record(id) ?? {};
    const isOpen = meter.metric === 'electricity_consumption' && setBy !== 'owner';
    return (isOpen || meter.metric === 'electricity_import') && meter.net === undefined && !wasTakenForNet;
  }

  /** Makes a sensor's meter the grid's, with a counter that runs backwards during export. Its history follows. */
  takeForNet(id: string, meter: Meter, reason: string): Meter {
    if (!this.mayBeNet(id, meter)) return meter;
    const { ledger, runtime } = this.context;
    runtime.log.info(`mySmartGrid: "${meter.name}" is now a net meter of the grid, since ${reason}.`);
    return ledger.transaction(() => {
      const meaning: Meaning = { ...this.meaningOf(id, meter), metric: 'electricity_import' };
      this.change(id, { meaning, wasTakenForNet: true });
      const { name, timezone } = meter;
      return ledger.meters.put(meter.id, { name, timezone, metric: meaning.metric, net: true });
    });
  }

  private asConfigured(id: string, meter: Meter): Meter {
    return isNetSensor(this.record(id)?.config ?? {}) ? this.takeForNet(id, meter, READS_SMART_METER) : meter;
  }

  /** Sets what the sensor measures, as told by the owner. This also applies to its history. */
  setByOwner(id: string, meaning: Meaning): void {
    keptUnitOf(meaning);
    this.apply(id, meaning, 'owner');
  }

  /**
   * Sets the medium from the options. It takes effect only when the options change, so it does not undo a later choice.
   */
  setByOptions(id: string, medium: FluksoMedium): void {
    if (this.record(id)?.listedAs === medium) return;
    this.context.ledger.transaction(() => {
      const current = this.meaningOf(id);
      this.apply(id, metricFacts(current.metric).medium === medium ? current : MEDIA[medium], 'options');
      this.change(id, { listedAs: medium });
    });
  }

  /** Replaces a guess that turns out to be of the wrong dimension, if nobody has said what the sensor measures. */
  guessAgain(id: string, guess: Meaning): void {
    const isWrong = unitFacts(this.meaningOf(id).unit).dimension !== unitFacts(guess.unit).dimension;
    if (isWrong && !this.record(id)?.setBy) this.apply(id, guess, undefined);
  }

  /** Sets what the sensor measures from now on, as told by its device. */
  setByDevice(id: string, stated: Meaning): void {
    const { setBy } = this.record(id) ?? {};
    if (setBy === 'owner') return;
    const { ledger } = this.context;
    const meter = this.ownMeter(id);
    const current = this.meaningOf(id, meter);
    if (setBy === 'options') {
      // The options name only the medium. A sensor whose history came from a server may go on to upload kWh.
      const suits = unitFacts(stated.unit).dimension === unitFacts(current.unit).dimension;
      if (suits && !(meter && ledger.extent(meter, 'counter')))
        this.change(id, { meaning: { ...current, unit: stated.unit } });
      return;
    }
    const isSame =
      current.unit === stated.unit && metricFacts(current.metric).medium === metricFacts(stated.metric).medium;
    ledger.transaction(() => {
      // The port now measures something else, so its old readings move to a meter of their own.
      if (meter && !isSame && ledger.extent(meter) && (setBy === 'device' || isLevel(meter) !== isLevel(stated))) {
        const { name, metric, timezone } = meter;
        ledger.meters.put(meter.id, { name, metric, timezone, origin: `mysmartgrid-former:${meter.key}` });
        this.events.emit('emptied', id);
      }
      this.apply(id, meter && isSame ? current : stated, 'device');
    });
  }

  /** Forgets the sensor, and moves its meter to the trash. */
  destroy(id: string): void {
    const { ledger } = this.context;
    ledger.transaction(() => {
      const meter = this.meter(id);
      if (meter) ledger.meters.remove(meter.id);
      this.records.delete(id);
      this.events.emit('emptied', id);
    });
  }

  /** A sensor whose meter comes back counts what it counted then, also in the readings that came since. */
  private takeBack(meter: Meter): void {
    const [id, then] = [ownSensorIdOf(meter), this.trashed.get(meter)];
    if (!id || !then?.meaning) return;
    const now = this.record(id);
    if (now?.setBy === 'device' && then.setBy === 'device' && now.meaning?.unit !== then.meaning.unit) {
      const cause = `its device says that the sensor counts ${now.meaning?.unit} now, not ${then.meaning.unit}`;
      throw new RequestError(
        `"${meter.id}" cannot come back: ${cause}. Set the sensor's unit first.`,
        'id',
        'conflict',
      );
    }
    this.apply(id, then.meaning, then.setBy);
    this.records.set(id, { ...then, ...now, meaning: then.meaning, setBy: then.setBy });
    this.trashed.delete(meter);
  }

  private apply(id: string, meaning: Meaning, setBy: SensorRecord['setBy']): void {
    const { ledger } = this.context;
    ledger.transaction(() => {
      const meter = this.ownMeter(id);
      if (meter) reinterpret(ledger, meter, this.meaningOf(id, meter).unit, meaning, setBy === 'owner');
      this.change(id, { meaning, setBy });
    });
  }

  /** The owner may change the metric on the meter itself. Gas fits a meter in kWh, but a sensor counts it in litres. */
  private followOwner(id: string): void {
    try {
      const stated = this.record(id)?.meaning;
      const current = this.meaningOf(id);
      if (!this.ownMeter(id) || stated?.metric === current.metric) return;
      this.setByOwner(id, current.metric === 'gas' && current.unit === 'Wh' ? MEDIA.gas : current);
    } catch (error) {
      this.context.runtime.log.warn(`mySmartGrid: the sensor ${id} keeps its unit: ${messageOf(error)}`);
    }
  }
}
