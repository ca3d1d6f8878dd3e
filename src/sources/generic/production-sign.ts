import { z } from 'zod';
import type { Ledger } from '../../ledger/ledger.ts';
import type { MeterSettings } from '../../ledger/settings.ts';
import type { Meter } from '../../metering/meter.ts';
import { convert, type Unit } from '../../metering/units.ts';
import type { ValueOptions } from './value.ts';

/** In watts. An inverter draws less than this at night, so a greater power is production, whatever its sign. */
export const STANDBY = 50;
/** The lead that one sign needs over the other before it is kept for good. One glitch never has it. */
const DECISIVE_LEAD = 20;

export function productionSigns(ledger: Ledger): MeterSettings<1 | -1> {
  return ledger.meterSettings('generic/production-sign', z.literal([1, -1]));
}

/** Finds out which sign a device gives solar power. An inverter counts production up; a meter on its cable, as export. */
export class ProductionSign {
  /** For health, while production is taken to be negative without the owner having said so. */
  note: string | undefined;
  private readonly stored: MeterSettings<1 | -1>;
  private settled: 1 | -1 | undefined;
  /** Positive samples less negative ones. */
  private lead = 0;

  constructor(
    ledger: Ledger,
    private readonly options: ValueOptions,
  ) {
    this.stored = productionSigns(ledger);
  }

  /** A rate with production positive. That of any other meter is unchanged. */
  apply(meter: Meter, rate: number, unit: Unit): number {
    if (meter.metric !== 'solar_production') return rate;
    const { production_sign: stated } = this.options;
    if (stated) return stated === 'negative' ? -rate : rate;
    this.settled ??= this.stored.get(meter);
    if (!this.settled && Math.abs(convert(rate, unit, 'W')) > STANDBY) this.lead += Math.sign(rate);
    const sign = this.settled ?? (this.lead < 0 ? -1 : 1);
    if (!this.settled && Math.abs(this.lead) >= DECISIVE_LEAD) this.stored.set(meter, sign);
    this.note =
      sign < 0 ? 'Working. Its negative power is taken for production; production_sign overrules that.' : undefined;
    return sign * rate;
  }
}
