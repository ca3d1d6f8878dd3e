import { z } from 'zod';
import type { Home } from '../context.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { MeterSettings, Settings } from '../ledger/settings.ts';
import type { Live } from '../live/live.ts';
import type { Meter } from '../metering/meter.ts';
import { DAY, floorTo, HOUR } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { zoneNamed } from '../metering/zone.ts';
import type { Surroundings } from './detector/catalogue.ts';
import type { Volts } from './detector/fits.ts';
import { usualTemperature, voltsInCountry, voltsInZone, voltsMeasured } from './region.ts';

export const storedVolts = z.union([z.literal(120), z.literal(230)]);

/** Where the voltage is known from, the surest first. */
export const VOLTS_SOURCES = ['owner', 'measured', 'country', 'timezone', 'assumed'] as const;

/** What is known of a home that helps to name its appliances: its voltage, its clock and its weather. */
export class HomeSurroundings {
  private readonly chosen: Settings<Volts>;
  private readonly measured: MeterSettings<Volts>;

  constructor(
    private readonly ledger: Ledger,
    private readonly home?: Home,
    private readonly live?: Live,
  ) {
    this.chosen = ledger.settings('appliances/region', storedVolts);
    this.measured = ledger.meterSettings('appliances/volts', storedVolts);
  }

  /** The owner's word on the voltage, or none to go by what is known. */
  choose(volts: Volts | undefined): void {
    if (volts) this.chosen.set('volts', volts);
    else this.chosen.delete('volts');
  }

  voltsOf(meter: Meter | undefined): { volts: Volts; from: (typeof VOLTS_SOURCES)[number] } {
    const { country, timezone = '' } = this.home ?? {};
    const known = [
      this.chosen.get('volts'),
      meter && (this.voltsNow(meter) ?? this.measured.get(meter)),
      country ? voltsInCountry(country) : undefined,
      voltsInZone(meter?.timezone ?? timezone) ?? voltsInZone(timezone),
      230 as const,
    ];
    const index = known.findIndex((volts) => volts !== undefined);
    return { volts: known[index] as Volts, from: VOLTS_SOURCES[index] };
  }

  of(watched: Meter): Surroundings {
    // The owner may change its time zone.
    const meter = (): Meter => this.ledger.meters.withKey(watched.key) ?? watched;
    let weather: { until: number; temperature: number | undefined } | undefined;
    return {
      volts: () => {
        // Kept for the time after a restart, and for a voltage that drifts to where it could be either.
        const measured = this.voltsNow(watched);
        if (measured) this.measured.set(watched, measured);
        return this.voltsOf(meter()).volts;
      },
      wallTime: (at) => zoneNamed(meter().timezone).wallTime(at),
      temperatureAt: (at) => {
        const until = floorTo(at, 6 * HOUR);
        if (weather?.until !== until) weather = { until, temperature: this.meanOutdoors(until) };
        return weather.temperature ?? usualTemperature(meter().timezone, at);
      },
    };
  }

  /** A source reports the voltage on one of its meters, which need not be the one that is watched. */
  private voltsNow(meter: Meter): Volts | undefined {
    const meters = [meter, ...this.ledger.meters.list().filter(({ source }) => source && source === meter.source)];
    return meters.map((each) => voltsMeasured(this.live?.signals(each).voltage ?? 0)).find(Boolean);
  }

  /** In °C, over the day before an instant. */
  private meanOutdoors(until: number): number | undefined {
    for (const meter of this.ledger.meters.list().filter(({ metric }) => metric === 'outdoor_temperature')) {
      const [day] = this.ledger.levels(meter, [until - DAY, until]);
      if (day) return fromMillionths(day.mean, meter.unit, '°C');
    }
    return undefined;
  }
}
