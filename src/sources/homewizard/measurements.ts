import { z } from 'zod';
import { type Metric, unitToKeep } from '../../metering/metrics.ts';
import { parseDateTime } from '../../metering/timestamps.ts';
import { isUnit } from '../../metering/units.ts';
import { numberIn } from '../../runtime/validation.ts';
import { maybeNumber, maybeText } from '../kit/device/answers.ts';
import { type Channel, type Register, type Snapshot, sumOf } from '../kit/device/device.ts';
import type { Stored } from '../kit/stored.ts';

type Values = Record<string, unknown>;

const externalSchema = z.object({
  unique_id: maybeText,
  type: maybeText,
  timestamp: z.unknown().optional(),
  value: maybeNumber,
  unit: maybeText,
});
type External = z.output<typeof externalSchema>;

/** The meters that a smart meter passes on, by `type`. */
const EXTERNALS = new Map<string | undefined, { name: string; metric: Metric }>([
  ['gas_meter', { name: 'gas', metric: 'gas' }],
  ['water_meter', { name: 'water', metric: 'water' }],
  ['warm_water_meter', { name: 'warm water', metric: 'water' }],
  ['heat_meter', { name: 'heat', metric: 'district_heating' }],
  ['inlet_heat_meter', { name: 'inlet heat', metric: 'district_heating' }],
]);

const TARIFFS = ['t1', 't2', 't3', 't4'];

/** Reads one device's measurements, in the names of either API. Any of them may be missing. */
export class Measurements {
  /** How many tariff registers each direction has had. A sum of fewer would look like a fall. */
  private readonly registerCounts = { import: 0, export: 0 };

  /** `slots` lists each external meter that has been seen, as `<register's key> <its id>`. */
  constructor(
    private readonly productType: string,
    private readonly slots: Stored<string[]>,
  ) {}

  read(values: Values): Omit<Snapshot, 'model' | 'serial'> {
    const { registers, notes } = this.externals(values);
    const water = numberIn(values.total_liter_m3);
    if (water !== undefined) {
      const rate = numberIn(values.active_liter_lpm);
      registers.push({ key: 'water', name: 'water', metric: 'water', unit: 'L', value: water * 1000, rate });
    }
    const charge = numberIn(values.state_of_charge_pct);
    if (charge !== undefined)
      registers.push({ key: 'level', name: 'battery level', metric: 'battery_level', unit: '%', value: charge });
    const channels = this.electricity(values);
    if (this.productType === 'HWE-P1' && !channels[0]?.counters)
      notes.push('The smart meter sends no electricity totals. Check that its P1 port is open.');
    return { channels, registers, notes };
  }

  private electricity(values: Values): Channel[] {
    const value = (name: string): number | undefined => numberIn(values[name] ?? values[`active_${name}`]);
    const [forward, reverse] = [this.total(values, 'import'), this.total(values, 'export')];
    const power = value('power_w');
    if (this.registerCounts.import === 0 && power === undefined) return [];
    const usualRole = ({ 'HWE-P1': 'grid', 'HWE-BAT': 'battery' } as const)[this.productType] ?? 'device';
    const phases = ['l1', 'l2', 'l3'].flatMap((phase) => value(`power_${phase}_w`) ?? []);
    const returned = this.registerCounts.export === 0 ? 0 : reverse;
    return [
      {
        key: 'electricity',
        usualRole,
        isFixed: usualRole !== 'device',
        power,
        phases: phases.length > 1 ? phases : undefined,
        reactivePower: value('reactive_power_var'),
        voltage: value('voltage_v') ?? value('voltage_l1_v'),
        counters: forward === undefined || returned === undefined ? undefined : { forward, reverse: returned },
      },
    ];
  }

  /** Day and night registers are one meter. Some smart meters give their total, and some only the registers. */
  private total(values: Values, direction: 'import' | 'export'): number | undefined {
    const value = (part: string): number | undefined =>
      numberIn(values[`energy_${direction}_${part}kwh`] ?? values[`total_power_${direction}_${part}kwh`]);
    const registers = TARIFFS.flatMap((tariff) => value(`${tariff}_`) ?? []);
    const total = value('');
    const count = Math.max(this.registerCounts[direction], registers.length, total === undefined ? 0 : 1);
    this.registerCounts[direction] = count;
    return total ?? (registers.length === count ? sumOf(registers) : undefined);
  }

  private externals(values: Values): { registers: Register[]; notes: string[] } {
    const listed = (Array.isArray(values.external) ? values.external : []).flatMap(
      (entry) => externalSchema.safeParse(entry).data ?? [],
    );
    // Older firmware has no list, and only the first gas meter.
    const { total_gas_m3, gas_timestamp, gas_unique_id } = values;
    const gas = {
      type: 'gas_meter',
      value: total_gas_m3,
      unit: 'm3',
      timestamp: gas_timestamp,
      unique_id: gas_unique_id,
    };
    if (!listed.some(({ type, value }) => type === 'gas_meter' && value !== undefined))
      listed.push(externalSchema.parse(gas));

    const registers: Register[] = [];
    const notes = new Set<string>();
    for (const external of listed) {
      const { type, value, timestamp } = external;
      if (value === undefined) continue;
      const kind = EXTERNALS.get(type);
      const unit = external.unit?.replace('m3', 'm³') ?? '';
      if (!kind || !isUnit(unit) || !unitToKeep('other', unit)) {
        notes.add(`A meter of the type "${type ?? ''}" in "${unit}" is left out, since Meterhouse does not know that.`);
        continue;
      }
      const key = this.keyOf(external, listed);
      if (registers.some((register) => register.key === key)) continue;
      // A heat meter may count the water through it, and the one at the inlet the same heat as the other.
      const isTwin = type === 'inlet_heat_meter' && listed.some((other) => other.type === 'heat_meter');
      const metric = unitToKeep(kind.metric, unit) && !isTwin ? kind.metric : 'other';
      const name = key.replace(`${type}`, kind.name).replace('_', ' ');
      registers.push({ key, name, metric, unit, value, wallTime: wallTimeOf(timestamp) });
    }
    return { registers, notes: [...notes] };
  }

  /** The list has no fixed order, and a meter that replaces another has a new id but goes on as the same register. */
  private keyOf({ type, unique_id: id = '' }: External, listed: External[]): string {
    const all = (this.slots.get() ?? []).map((slot) => ({
      key: slot.split(' ')[0],
      id: slot.slice(slot.indexOf(' ') + 1),
    }));
    const slots = all.filter(({ key }) => key.replace(/_\d+$/, '') === type);
    const own = slots.find((slot) => slot.id === id);
    if (own) return own.key;
    const vacant = slots.find(
      (slot) => !listed.some((other) => other.type === type && (other.unique_id ?? '') === slot.id),
    );
    const key = vacant?.key ?? (slots.length === 0 ? `${type}` : `${type}_${slots.length + 1}`);
    this.slots.set([...all.filter((slot) => slot !== vacant), { key, id }].map((slot) => `${slot.key} ${slot.id}`));
    return key;
  }
}

/** `YYMMDDhhmmss` in v1 and ISO 8601 in v2, both in local time. */
function wallTimeOf(timestamp: unknown): number {
  const text = String(timestamp).replace(/^(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)[SW]?$/, '20$1-$2-$3T$4:$5:$6');
  return parseDateTime(text)?.wallTime ?? Number.NaN;
}
