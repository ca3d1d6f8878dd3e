import { DAY, HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { Kind } from '../kinds.ts';
import { LARGEST_PUMP, SMALL_ELEMENT } from './dishwashers.ts';
import { type Profile, rhythmOf, shareBetween } from './profiles.ts';
import { LARGEST_TUMBLER, SMALLEST_TUMBLER } from './uses.ts';

/** The voltage of the sockets, which decides what appliances are sold. 120 stands for 100 to 127, and 230 for 220 to 240. */
export type Volts = 120 | 230;

/** What is known about the home that a profile is in. */
export interface Setting {
  volts: Volts;
  /** All of its profiles. */
  profiles: readonly Profile[];
  /** For how long it has been watched. */
  age: number;
}

type Fits = Partial<Record<Kind, number>>;

/** 1 within the range, and falling to 0 at a factor outside it. */
function within(value: number, low: number, high: number, factor = 1.12): number {
  return Math.max(0, 1 - Math.max(0, Math.log(low / value), Math.log(value / high)) / Math.log(factor));
}

/** 0 up to `from`, and rising to 1 at `to`. It falls instead if `to` is the smaller. */
function ramp(value: number, from: number, to: number): number {
  return Math.min(1, Math.max(0, (value - from) / (to - from)));
}

/** What several kinds ask of a profile, each from 0 to 1. */
function cluesOf(profile: Profile) {
  const { power, timeOn, cycleCount, inrush, reactive, temperature, count, starts } = profile;
  const lag = reactive === undefined ? undefined : Math.abs(reactive) / power;
  const isMotor = inrush >= 0.12 || (lag ?? 0) > 0.2;
  return {
    lag,
    period: rhythmOf(profile).period,
    perDay: starts.length < 2 ? 0 : (DAY * (starts.length - 1)) / (starts[starts.length - 1] - starts[0]),
    /** The share of its uses around lunch and dinner. */
    mealShare: shareBetween(profile, 10, 14) + shareBetween(profile, 16, 22),
    draws: (low: number, high: number): number => within(power, low, high),
    lasts: (low: number, high: number): number => within(timeOn, low, high, 1.6),
    /** Fewer uses than this could fit by chance. */
    seen: (uses: number): number => (count >= uses ? 1 : 0),
    element: isMotor ? 0 : 1,
    // Samples some seconds apart often miss the inrush current, so only reactive power can rule out a motor.
    motor: isMotor ? 1 : lag === undefined ? 0.5 : 0,
    isPlain: lag !== undefined && lag < 0.05,
    once: ramp(cycleCount, 2.6, 1.6),
    thermostat: ramp(cycleCount, 2, 4),
    // Homes are heated below about 15 °C and cooled above about 20.
    cold: temperature === undefined ? 0 : ramp(temperature, 18, 14),
    hot: temperature === undefined ? 0 : ramp(temperature, 17, 21),
  };
}

/** How well a profile fits each kind of appliance, from 0 to 1. The most that a kind can reach is how unmistakable it is. */
export function fitsOf(profile: Profile, setting: Setting): Fits {
  if (profile.pattern !== 'switched') return machineFits(profile, setting);
  return {
    refrigerator: fridgeFit(profile, setting),
    ...counterTopFits(profile, setting),
    ...thermostatFits(profile, setting),
    ...climateFits(profile, setting),
    ...largeLoadFits(profile, setting),
  };
}

function machineFits(profile: Profile, { volts, profiles, age }: Setting): Fits {
  const { pattern, power, count, motor = 0, cycleCount, timeOn } = profile;
  const { draws, seen } = cluesOf(profile);
  // A pattern that chance makes once in a while is no machine that a household runs every week.
  const habit = ramp((count * 7 * DAY) / Math.min(Math.max(age, DAY), 28 * DAY), 0.4, 1.2);
  // The same load often runs alone, and then its few programmes are chance.
  const alone = profiles
    .filter((other) => other.pattern === 'switched' && Math.abs(other.power - power) < 0.06 * power)
    .filter((other) => other.inrush < 0.12 && other.timeOn >= 4 * MINUTE && other.cycleCount < 2.5)
    .reduce((sum, other) => sum + other.count, 0);
  const own = ramp(count / (count + alone), 0.1, 0.35);
  if (pattern === 'drum') return { washing_machine: 0.9 * seen(2) * habit };
  if (pattern === 'agitator') return { washing_machine: (volts === 120 ? 0.8 : 0) * seen(2) * habit * own };
  const element =
    volts === 120 ? draws(420, 1400) : Math.max(draws(1650, 2500), motor > 0 ? 0.8 * draws(1000, 3000) : 0);
  const isTypical =
    power >= SMALL_ELEMENT ? within(timeOn / cycleCount, 7 * MINUTE, 25 * MINUTE) === 1 : motor > LARGEST_PUMP;
  return { dishwasher: (motor > 0 ? 0.95 : 0.8) * element * seen(isTypical ? 1 : 3) * habit * own };
}

/** A small compressor that runs by night as by day. A boiler's pump or a lamp keeps the hours of the people. */
function fridgeFit(profile: Profile, { volts, age }: Setting): number {
  const { regularity, count, firstStart = 0, lastEnd = 0 } = profile;
  const { draws, lasts, period, seen } = cluesOf(profile);
  const leastShare = Math.min(
    ...[0, 2, 4, 6, 8, 10].flatMap((hour) => [hour, hour + 12]).map((hour) => shareBetween(profile, hour, hour + 6)),
  );
  const allDay = ramp(leastShare, 0.04, 0.14);
  const rhythm = ramp(regularity, 0.25, 0.65);
  // Two compressors of one size spoil each other's rhythm. But they run for much of the day, as chance steps do not.
  const busy = ramp((count * profile.timeOn) / (lastEnd - firstStart), 0.06, 0.14);
  const evidence =
    lastEnd - firstStart < DAY
      ? rhythm
      : Math.max(allDay * Math.max(rhythm, count >= 30 ? 0.75 * busy : 0), 0.6 * ramp(regularity, 0.6, 0.8));
  const size = volts === 120 ? draws(60, 300) : draws(40, 220);
  return (
    0.97 *
    size *
    lasts(5 * MINUTE, 75 * MINUTE) *
    within(period, 12 * MINUTE, 3 * HOUR, 1.3) *
    evidence *
    seen(age > DAY / 2 ? 10 : 5)
  );
}

/** What people switch on for a few minutes. */
function counterTopFits(profile: Profile, { volts }: Setting): Fits {
  const { timed = 0, sag = 0, count, cycleCount } = profile;
  const { draws, lasts, seen, element, once, lag, isPlain, perDay, mealShare } = cluesOf(profile);
  // The mean of n chance phases is spread by 0.7 / √n.
  const timer = ramp(timed, 0.1, 0.3 + 0.7 / Math.sqrt(Math.min(count, 20)));
  const warming = ramp(sag, 0.005, 0.02);
  const magnetron = lag === undefined ? 1 - (1 - 0.8 * timer) * (1 - 0.7 * warming) : ramp(lag, 0.05, 0.15);
  const meals = ramp(mealShare, 0.4, 0.6);
  // At 120 V a hair dryer, a kettle and a toaster oven all draw the 1,500 W that a socket allows.
  const [microwave, alike] =
    volts === 120 ? [draws(1100, 1950), 0.2 + 0.38 * meals] : [draws(1050, 1600), 0.5 + 0.12 * meals];
  const smallKettle = isPlain ? 0.7 * draws(1150, 1600) * lasts(3 * MINUTE, 7 * MINUTE) * ramp(perDay, 1, 2) : 0;
  const kettle =
    volts === 120 ? 0 : Math.max(0.9 * draws(2400, 3150), 0.8 * draws(1850, 3150) * ramp(perDay, 0.3, 0.9));
  const breakfast = ramp(shareBetween(profile, 6, 10), 0.3, 0.6);
  return {
    microwave:
      (alike + (0.92 - alike) * magnetron) *
      (isPlain ? 0.4 : 1) *
      microwave *
      lasts(25 * SECOND, 5 * MINUTE) *
      ramp(cycleCount, 4, 2.5) *
      seen(3),
    electric_kettle: element * once * Math.max(smallKettle, kettle * lasts(50 * SECOND, 5 * MINUTE)) * seen(3),
    toaster:
      (isPlain ? 0.75 : 0.62) *
      element *
      once *
      breakfast *
      draws(700, isPlain ? 1100 : 950) *
      lasts(90 * SECOND, 4 * MINUTE) *
      seen(4),
  };
}

/** Large elements that a thermostat switches. A dryer's drum turns between the bursts, and an oven has none. */
function thermostatFits(profile: Profile, { volts }: Setting): Fits {
  const { motor, duty = 0.5, heatUp = 0, timeOn, cycleCount } = profile;
  const { draws, lasts, seen, element, thermostat, mealShare } = cluesOf(profile);
  const tumbles = motor === undefined ? 0.4 : within(Math.max(1, motor), SMALLEST_TUMBLER, LARGEST_TUMBLER, 1.5);
  const dryer =
    volts === 120
      ? draws(4000, 6300) * lasts(8 * MINUTE, 100 * MINUTE) * Math.max(0.95 * tumbles, 0.8 * draws(4900, 6300))
      : Math.max(
          0.8 * draws(1700, 2900) * lasts(25 * MINUTE, 2 * HOUR) * tumbles * ramp(duty, 0.5, 0.7),
          // No European oven has such an element: this is a North American home after all.
          0.7 * draws(4600, 6300) * lasts(15 * MINUTE, 100 * MINUTE),
        );
  const oven = volts === 120 ? Math.max(draws(2300, 4700), 0.6 * draws(2300, 5500)) : draws(1900, 3700);
  const bursts = within(timeOn / cycleCount, 8 * SECOND, MINUTE, 1.6) * ramp(cycleCount, 5, 9);
  // An iron pulses like a hob. At 120 V it is weaker, and at 230 V only the hour tells them apart.
  const stove =
    volts === 120 ? 0.7 * draws(1900, 2800) : 0.62 * draws(1100, 2200) * ramp(mealShare, 0.7, 0.9) * seen(6);
  return {
    dryer: dryer * thermostat * ramp(duty, 0.25, 0.42) * seen(2),
    oven:
      0.8 *
      oven *
      element *
      thermostat *
      (1 - 0.7 * tumbles) *
      lasts(8 * MINUTE, HOUR) *
      ramp(duty, 0.8, 0.55) *
      ramp(heatUp, 1.5 * MINUTE, 3.5 * MINUTE) *
      seen(2),
    stove: stove * element * bursts * ramp(heatUp, 5 * MINUTE, 3 * MINUTE) * seen(3),
  };
}

/** What a room's thermostat switches, many times on a day that needs it. */
function climateFits(profile: Profile, { volts, profiles }: Setting): Fits {
  const { id, count, regularity, temperature } = profile;
  const { draws, lasts, seen, element, motor, once, cold, hot, period, lag } = cluesOf(profile);
  const often = within(period, 10 * MINUTE, 3 * HOUR, 2) * seen(5);
  // A furnace lights its burner with a glowing igniter, a minute before the fan starts.
  const hasIgniter = profiles.some((other) => other.timeOn < 2 * MINUTE && (other.precedes?.[id] ?? 0) >= 0.4 * count);
  // Cooling follows the afternoon's heat, and heating the night's cold.
  const afternoons = ramp(shareBetween(profile, 12, 22) - shareBetween(profile, 0, 10), 0.2, 0.5);
  const cooling = Math.max(hot, (temperature ?? 20) > 8 ? afternoons : 0);
  const fan = volts === 120 ? draws(300, 1000) * lasts(4 * MINUTE, 40 * MINUTE) * once * often : 0;
  const steady = Math.max(
    Math.max(ramp(regularity, 0.3, 0.6), seen(25)) * often * once,
    lasts(HOUR, 8 * HOUR) * seen(5),
  );
  return {
    furnace:
      fan * (hasIgniter ? 0.9 : 0.78 * cold * Math.max(motor, lag === undefined ? ramp(regularity, 0.2, 0.5) : 0)),
    air_conditioner:
      0.85 *
      Math.max(motor, lag === undefined ? 0.75 * hot * afternoons : 0) *
      once *
      often *
      lasts(6 * MINUTE, 2 * HOUR) *
      // Below this it may as well be a dehumidifier or a pump.
      Math.max(draws(1100, 5500) * cooling, draws(450, 1100) * hot * afternoons),
    heater:
      0.7 *
      element *
      cold *
      steady *
      lasts(5 * MINUTE, 8 * HOUR) *
      (volts === 120 ? draws(1100, 1600) : draws(700, 2400)),
  };
}

/** What draws much, in one long stretch. */
function largeLoadFits(profile: Profile, { volts }: Setting): Fits {
  const { draws, lasts, seen, element, once, cold, perDay } = cluesOf(profile);
  const plain = element * once;
  const daily = ramp(perDay, 0.4, 0.9) * seen(4);
  const wallbox = Math.max(
    0.9 * draws(6000, 23_000) * lasts(45 * MINUTE, 14 * HOUR),
    0.72 * draws(3300, 6000) * lasts(110 * MINUTE, 14 * HOUR),
  );
  // From an ordinary socket a car takes 12 A at 120 V or 10 A at 230 V all night, and so does a heater in winter.
  const socket =
    0.7 * (volts === 120 ? draws(1300, 1480) : draws(2100, 2400)) * lasts(5 * HOUR, 14 * HOUR) * (1 - cold);
  const tank =
    volts === 120
      ? 0.8 * draws(3500, 5600) * lasts(6 * MINUTE, 70 * MINUTE)
      : Math.max(
          0.72 * draws(2700, 3200) * lasts(15 * MINUTE, 2.5 * HOUR),
          0.65 * draws(1200, 2700) * lasts(HOUR, 4 * HOUR) * (1 - cold),
        );
  return {
    car: plain * Math.max(wallbox, socket) * seen(2),
    shower: volts === 230 ? 0.9 * plain * draws(7000, 11_000) * lasts(3 * MINUTE, 20 * MINUTE) * seen(3) : 0,
    water_heater: plain * tank * daily,
  };
}
