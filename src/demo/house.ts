import { DAY, floorTo, HOUR, MINUTE, SECOND } from '../metering/time.ts';
import type { Zone } from '../metering/zone.ts';

/** The parts of the consumption that have a meter of their own, in W. The oven is on the kitchen's circuit. */
type Circuit = 'kitchen' | 'oven' | 'laundry';

/** One day of the simulated house, minute by minute from local midnight. */
export interface HouseDay extends Record<Circuit, Float32Array> {
  /** In W. */
  consumption: Float32Array;
  solar: Float32Array;
  /** The part of the consumption that a washing machine's drum takes, in turns and rests. */
  drum: Float32Array;
  /** In var. */
  reactive: Float32Array;
  /** In gal. */
  water: Float32Array;
  /** In m³. */
  gas: Float32Array;
}

const MINUTES = DAY / MINUTE;
const DAYS_KEPT = 8;
const DRUM_TURN = 10 * SECOND;

/** A family home with solar panels. Each day follows from its date alone, so every reader sees the same past. */
export class House {
  private readonly days = new Map<number, HouseDay>();

  constructor(readonly zone: Zone) {}

  day(wallMidnight: number): HouseDay {
    const day = this.days.get(wallMidnight) ?? simulate(wallMidnight);
    if (this.days.size > DAYS_KEPT) this.days.clear();
    this.days.set(wallMidnight, day);
    return day;
  }

  at(instant: number, series: keyof HouseDay): number {
    const wallTime = this.zone.wallTime(instant);
    return this.day(floorTo(wallTime, DAY))[series][Math.floor((wallTime % DAY) / MINUTE)];
  }

  /** What the house draws at an instant, in W and var. Over a minute it comes to that minute's consumption. */
  drawAt(instant: number): { power: number; reactive: number } {
    const drum = (instant % (2 * DRUM_TURN) < DRUM_TURN ? 1 : -1) * this.at(instant, 'drum');
    return { power: this.at(instant, 'consumption') + drum, reactive: this.at(instant, 'reactive') };
  }
}

function simulate(wallMidnight: number): HouseDay {
  let seed = wallMidnight / DAY;
  const random = (): number => {
    seed = (seed + 0x6d2b79f5) | 0;
    const mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    return (Math.imul(mixed ^ (mixed >>> 13), 0x5bd1e995) >>> 0) / 2 ** 32;
  };
  const date = new Date(wallMidnight);
  const summer = -Math.cos((2 * Math.PI * (wallMidnight - Date.UTC(date.getUTCFullYear(), 0, -10))) / (365 * DAY));
  const isWeekend = date.getUTCDay() % 6 === 0;
  const day: HouseDay = {
    consumption: new Float32Array(MINUTES),
    reactive: new Float32Array(MINUTES),
    drum: new Float32Array(MINUTES),
    solar: new Float32Array(MINUTES),
    water: new Float32Array(MINUTES),
    gas: new Float32Array(MINUTES),
    kitchen: new Float32Array(MINUTES),
    oven: new Float32Array(MINUTES),
    laundry: new Float32Array(MINUTES),
  };
  const { consumption, reactive, drum, solar, water } = day;
  const near = (hour: number, spread: number): number =>
    Math.round((hour + (random() - 0.5) * spread) * (HOUR / MINUTE));
  const run = (series: Float32Array, from: number, minutes: number, level: number): void => {
    for (let minute = from; minute < Math.min(MINUTES, from + minutes); minute++) series[minute] += level;
  };

  let circuits: Circuit[] = [];
  /** The loads from here on are on these circuits. */
  const on = (...names: Circuit[]): void => {
    circuits = names;
  };
  /** `lag` is the var for each watt: none for an element, much for a motor. */
  const load = (from: number, minutes: number, watts: number, lag = 0): void => {
    run(consumption, from, minutes, watts);
    run(reactive, from, minutes, watts * lag);
    for (const circuit of circuits) run(day[circuit], from, minutes, watts);
  };
  /** Heats up, then holds the heat in bursts. */
  const thermostat = (from: number, minutes: number, watts: number, [heatUp, burst, rest]: number[]): void => {
    load(from, heatUp, watts);
    for (let minute = heatUp + rest; minute + burst <= minutes; minute += burst + rest)
      load(from + minute, burst, watts);
  };
  const washAndDry = (washer: number): void => {
    load(washer + 4, 14, 1000);
    for (let minute = 0; minute < 80; minute++) {
      const watts = minute > 74 ? 320 : 70 + Math.round(random() * 50);
      load(washer + minute, 1, watts);
      if (minute <= 74) run(drum, washer + minute, 1, watts);
    }
    thermostat(washer + 95, 45, 5000, [16, 2, 2]);
    for (const fill of [0, 40, 58]) run(water, washer + fill, 2, 2.5);
  };

  // Always-on load, the fridge, and lights until bedtime.
  load(0, MINUTES, 110, -0.2);
  on('kitchen');
  for (let minute = near(0.3, 0.5); minute < MINUTES; minute += 52 + Math.round(random() * 8))
    load(minute, 19 + Math.round(3 * summer), 90, 0.6);
  const dusk = near(18.5 + 2 * summer, 0.5);
  on();
  load(dusk, near(23, 1) - dusk, 230);

  // The kettle, the toaster, the oven, the microwave and, on hot afternoons, the air conditioner.
  const morning = isWeekend ? 8.5 : 6.8;
  on('kitchen');
  for (const hour of [morning, 15.5, 20.5]) load(near(hour, 1), 3 + Math.round(random()), 1500);
  load(near(morning + 0.7, 0.2), 2, 850);
  on('kitchen', 'oven');
  if (random() < 0.7) thermostat(near(18, 1), 35 + Math.round(random() * 25), 3200, [9, 1, 3]);
  on('kitchen');
  if (random() < 0.8) load(near(12.5, 1), 2, 1250, 0.25);
  on();
  if (summer > 0.55)
    for (let minute = near(14, 1); minute < 19 * 60; minute += 40 + Math.round(random() * 10))
      load(minute, Math.round(14 * summer), 2400, 0.35);

  for (const hour of [morning + 0.3, morning + 0.9, 21.5])
    if (random() < 0.8) run(water, near(hour, 0.5), 5 + Math.round(random() * 5), 2);
  for (let use = 0; use < 24; use++) run(water, near(15, 16), 1, use % 2 ? 1.3 : 0.25 + Math.round(random() * 4) / 4);

  if (random() < 0.7) {
    on('kitchen');
    const dishwasher = near(20.5, 2);
    load(dishwasher, 95, 60, 0.5);
    for (const phase of [8, 70]) load(dishwasher + phase, 15, 1100);
    for (const fill of [0, 35, 65]) run(water, dishwasher + fill, 1, 1.25);
  }
  on('laundry');
  if (random() < (isWeekend ? 0.9 : 0.4)) washAndDry(near(10.5, 3));
  if (summer > 0.5 && date.getUTCDay() % 3 === 1) run(water, near(5.5, 0.1), 20, 4);

  addSunshine(solar, summer, random);
  addGas(day, summer, random);
  return day;
}

/** `summer` runs from -1 at midwinter to 1 at midsummer. */
function addSunshine(solar: Float32Array, summer: number, random: () => number): void {
  const halfDaylight = (6 + 1.9 * summer) * 60;
  const clearness = 0.3 + 0.7 * random() ** (0.8 - 0.4 * summer);
  for (let minute = 0, cloud = 1; minute < MINUTES; minute++) {
    cloud = Math.min(1, Math.max(clearness ** 2, cloud + (random() - 0.5) * 0.15));
    const height = Math.cos((Math.PI / 2) * Math.min(1, Math.abs(minute - 12.7 * 60) / halfDaylight));
    solar[minute] = Math.round(height ** 1.5 * (2500 + 1000 * summer) * clearness * cloud);
  }
}

/** A boiler heats a part of all water, and in the cold months the house: in bursts, and less at night. */
function addGas({ gas, water }: HouseDay, summer: number, random: () => number): void {
  const cold = Math.max(0, 0.3 - summer + (random() - 0.5) * 0.5);
  for (let minute = 0; minute < MINUTES; minute++) {
    const hour = minute / 60;
    const burst = cold * (hour < 6 || hour >= 22.5 ? 2 : hour < 8 || hour >= 17 ? 13 : 7);
    gas[minute] = (minute % 30 < burst ? 0.012 : 0) + water[minute] * 0.006;
  }
}
