import { DAY, floorTo, HOUR, MINUTE } from '../metering/time.ts';
import type { House, HouseDay } from './house.ts';

/** A day of the house with its battery and its grid connection, minute by minute. These are in W. */
export interface SiteDay extends HouseDay {
  charge: Float32Array;
  discharge: Float32Array;
  import: Float32Array;
  export: Float32Array;
  /** The import, as the grid's meter splits it over its two registers. */
  day: Float32Array;
  night: Float32Array;
}

export const DAY_RATE = { from: 7, to: 23 };
const MINUTES = DAY / MINUTE;
const DAYS_KEPT = 8;
/** In Wh. */
const CAPACITY = 4000;
/** In W. */
const LARGEST_POWER = 2500;
const NIGHT_CHARGE = 1000;
const EFFICIENCY = 0.92;
/** In Wh. Before a day with less sun than this, the battery is charged at the night rate. */
const DULL_DAY = 9000;

/** The house behind its grid meter. Like the house's, each day follows from its date alone. */
export class Site {
  private readonly days = new Map<number, SiteDay>();

  constructor(readonly house: House) {}

  day(wallMidnight: number): SiteDay {
    const known = this.days.get(wallMidnight);
    if (known) return known;
    // The battery fills or empties on most days, so the day before is enough to know its charge at midnight.
    const { stored } = runBattery(this.house.day(wallMidnight - DAY), 0);
    const { day } = runBattery(this.house.day(wallMidnight), stored);
    if (this.days.size > DAYS_KEPT) this.days.clear();
    this.days.set(wallMidnight, day);
    return day;
  }

  at(instant: number, series: keyof SiteDay): number {
    const wallTime = this.house.zone.wallTime(instant);
    return this.day(floorTo(wallTime, DAY))[series][Math.floor((wallTime % DAY) / MINUTE)];
  }
}

function runBattery(house: HouseDay, atMidnight: number): { day: SiteDay; stored: number } {
  const [charge, discharge, bought, sold, day, night] = Array.from({ length: 6 }, () => new Float32Array(MINUTES));
  const perHour = HOUR / MINUTE;
  const isDull = house.solar.reduce((sum, watts) => sum + watts, 0) / perHour < DULL_DAY;
  let stored = atMidnight;
  for (let minute = 0; minute < MINUTES; minute++) {
    const hour = minute / perHour;
    const isDayRate = hour >= DAY_RATE.from && hour < DAY_RATE.to;
    const need = house.consumption[minute] - house.solar[minute];
    const offered = isDull && hour >= 2 && hour < 4.5 ? NIGHT_CHARGE : Math.max(0, -need);
    charge[minute] = Math.floor(Math.min(offered, LARGEST_POWER, ((CAPACITY - stored) * perHour) / EFFICIENCY));
    if (isDayRate || !isDull)
      discharge[minute] = Math.floor(Math.min(Math.max(0, need), LARGEST_POWER, stored * perHour));
    stored = Math.min(CAPACITY, Math.max(0, stored + (charge[minute] * EFFICIENCY - discharge[minute]) / perHour));
    const net = need + charge[minute] - discharge[minute];
    [bought[minute], sold[minute]] = [Math.max(0, net), Math.max(0, -net)];
    (isDayRate ? day : night)[minute] = bought[minute];
  }
  return { day: { ...house, charge, discharge, import: bought, export: sold, day, night }, stored };
}
