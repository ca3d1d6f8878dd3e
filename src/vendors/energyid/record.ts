import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import { storedMetric } from '../../ledger/schemas.ts';
import type { MeterSettings, Settings } from '../../ledger/settings.ts';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { unitFacts } from '../../metering/units.ts';
import { READING_TYPE_NAMES } from './points.ts';
import { guidFor, UNITS, WIRE_UNITS, type WireMetric, wireMetricOf } from './wire.ts';

export const RECORD_ID = 1;
export const RECORD_NUMBER = 'EA-00000001';
export const MEMBER_ID = guidFor('member');

export const CARRIERS = [
  'biomass',
  'butane',
  'districtCooling',
  'districtHeating',
  'electricity',
  'fuelOil',
  'liquidGas',
  'naturalGas',
  'solarThermal',
] as const;
export type Carrier = (typeof CARRIERS)[number];

/** In kg CO₂ a kWh. Electricity and district networks have no usual value: theirs depend on where the home is. */
const USUAL_FACTORS: Partial<Record<Carrier, number>> = {
  biomass: 0,
  butane: 0.227,
  fuelOil: 0.267,
  liquidGas: 0.227,
  naturalGas: 0.182,
  solarThermal: 0,
};

/** What one unit of a metric is in kWh, or for waste in kg. */
export type Conversion = z.infer<typeof storedConversion>;
const storedConversion = z.object({
  metric: storedMetric,
  unit: z.enum(WIRE_UNITS),
  factor: z.number(),
});

const USUAL_CONVERSIONS: readonly Conversion[] = [
  { metric: 'gas', unit: 'm³', factor: 10.7 },
  { metric: 'fuel_oil', unit: 'l', factor: 10 },
  { metric: 'fuel_oil', unit: 'kg', factor: 11.9 },
  { metric: 'pellets', unit: 'kg', factor: 4.8 },
  { metric: 'wood_briquettes', unit: 'kg', factor: 4.8 },
  { metric: 'firewood', unit: 'kg', factor: 4 },
  { metric: 'propane', unit: 'kg', factor: 12.9 },
  { metric: 'propane', unit: 'l', factor: 6.6 },
  { metric: 'butane', unit: 'kg', factor: 12.7 },
  { metric: 'butane', unit: 'l', factor: 7.3 },
];

/** What the owner has set. Defaults are not stored, so that a release can improve them. */
export type RecordSettings = z.infer<typeof storedRecordSettings>;
const storedRecordSettings = z.object({
  name: z.string().optional(),
  /** In m². */
  area: z.number().optional(),
  occupants: z.number().optional(),
  emissionFactors: z.partialRecord(z.enum(CARRIERS), z.number()).optional(),
  conversions: z.array(storedConversion).optional(),
  member: z
    .object({
      fullName: z.string().optional(),
      initials: z.string().optional(),
      biography: z.string().optional(),
      lang: z.string().optional(),
    })
    .optional(),
});

/** What EnergyID knows about a meter and the ledger does not. */
export type MeterNotes = z.infer<typeof storedMeterNotes>;
const storedMeterNotes = z.object({
  excludeFromReports: z.boolean().optional(),
  hidden: z.boolean().optional(),
  closed: z.boolean().optional(),
  meterNumber: z.string().optional(),
  ean: z.string().optional(),
  register: z.string().optional(),
  /** For a meter made through the Web API: how its readings are given. */
  manual: z
    .object({ readingType: z.enum(READING_TYPE_NAMES), unit: z.enum(WIRE_UNITS), multiplier: z.number() })
    .optional(),
});

/** EnergyID's name for a meter's metric. A circuit is shown as a consumption, which no report counts. */
export function shownMetricOf({ metric }: Meter): WireMetric | undefined {
  return wireMetricOf(metric === 'electricity_submeter' ? 'electricity_consumption' : metric);
}

/** A meter that is read from EnergyID keeps its id, so that clients need no new set-up. */
export function energyIdOf(meter: Meter): string | undefined {
  if (!shownMetricOf(meter)) return undefined;
  return meter.origin?.match(/^energyid:meter:(.+)$/)?.[1] ?? guidFor(`meter ${meter.id}`);
}

/** The home as EnergyID's one record. */
export class HomeRecord {
  private readonly store: Settings<RecordSettings>;
  private readonly notes: MeterSettings<MeterNotes>;

  constructor(private readonly ledger: Ledger) {
    this.store = ledger.settings('energyid/record', storedRecordSettings);
    this.notes = ledger.meterSettings('energyid/meters', storedMeterNotes);
  }

  get settings(): RecordSettings {
    return this.store.get('home') ?? {};
  }

  get name(): string {
    return this.settings.name ?? 'Home';
  }

  get emissionFactors(): Partial<Record<Carrier, number>> {
    return { ...USUAL_FACTORS, ...this.settings.emissionFactors };
  }

  get conversions(): Conversion[] {
    const all = [...USUAL_CONVERSIONS, ...(this.settings.conversions ?? [])];
    return [...new Map(all.map((conversion) => [`${conversion.metric} ${conversion.unit}`, conversion])).values()];
  }

  change(changes: RecordSettings): void {
    this.store.set('home', { ...this.settings, ...changes });
  }

  /** The meters that EnergyID can express. */
  meters(): Meter[] {
    return this.ledger.meters.list().filter(shownMetricOf);
  }

  /** By its id in EnergyID or in Meterhouse. */
  findMeter(id: string): Meter | undefined {
    return this.meters().find((meter) => meter.id === id || energyIdOf(meter)?.toLowerCase() === id.toLowerCase());
  }

  requireMeter(id: string): Meter {
    const meter = this.findMeter(id);
    if (!meter) throw new RequestError('The record has no such meter.', 'id', 'not_found');
    return meter;
  }

  notesOn(meter: Meter): MeterNotes {
    return this.notes.get(meter) ?? {};
  }

  /** Changes the notes that are given. */
  note(meter: Meter, changes: MeterNotes): void {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    if (given.length > 0) this.notes.set(meter, { ...this.notesOn(meter), ...Object.fromEntries(given) });
  }

  /** How a meter's readings are given by hand, as long as the owner has not made it another kind of meter since. */
  manualOf(meter: Meter): MeterNotes['manual'] {
    const { manual } = this.notesOn(meter);
    if (!manual || (manual.readingType === 'instant') !== isLevel(meter)) return undefined;
    return unitFacts(UNITS[manual.unit]).dimension === unitFacts(meter.unit).dimension ? manual : undefined;
  }

  isInReports(meter: Meter): boolean {
    return meter.metric !== 'electricity_submeter' && !this.notesOn(meter).excludeFromReports;
  }
}
