import { HOUR, MINUTE, SECOND } from '../../metering/time.ts';
import type { ApplianceName } from '../appliance.ts';
import { type Profile, rhythmOf } from './profiles.ts';

export interface Guess {
  name: ApplianceName;
  label: string;
  /** A score from 0 to 1, not a measured probability. */
  confidence?: number;
}

/** Give no name below this confidence, or within this margin of the second-best guess. */
const LEAST_CONFIDENCE = 0.35;
const LEAST_LEAD = 0.1;

/** 1 within the range, and falling to 0 at a factor outside it. */
function within(value: number, low: number, high: number, factor = 1.25): number {
  return Math.max(0, 1 - Math.max(0, Math.log(low / value), Math.log(value / high)) / Math.log(factor));
}

/** How well a profile fits each kind of appliance as they are sold for 120 V and 230 V homes. */
function fitsOf(profile: Profile): Partial<Record<ApplianceName, number>> {
  const { power, timeOn, cycleCount, inrush, reactive, regularity } = profile;
  const { period } = rhythmOf(profile);
  const lasts = (low: number, high: number): number => within(timeOn, low, high, 1.6);
  const lag = reactive === undefined ? undefined : Math.abs(reactive) / power;
  const isMotor = inrush >= 0.1 || (lag ?? 0) > 0.2;
  const element = isMotor ? 0 : 1;
  // Samples some seconds apart often miss the inrush current, so only reactive power can rule out a motor.
  const motor = isMotor ? 1 : lag === undefined ? 0.5 : 0.2;
  const once = cycleCount < 1.8 ? 1 : 0.3;
  const thermostat = within(cycleCount, 4, Infinity, 2);
  const isKnownPlain = lag !== undefined && lag < 0.05;
  return {
    refrigerator:
      within(power, 50, 250) *
      lasts(6 * MINUTE, HOUR) *
      within(period, 20 * MINUTE, 3 * HOUR) *
      Math.min(0.95, 1.5 * regularity),
    electric_kettle:
      element *
      once *
      lasts(MINUTE, 5 * MINUTE) *
      Math.max(
        0.8 * within(power, 1800, 3100, 1.1),
        0.6 * within(power, 1450, 1800, 1.05) * lasts(3 * MINUTE, 7 * MINUTE),
      ),
    microwave:
      (isKnownPlain ? 0.2 : lag === undefined ? 0.6 : 0.8) *
      within(power, 1050, 1750, 1.1) *
      lasts(20 * SECOND, 3 * MINUTE),
    toaster:
      (isKnownPlain ? 0.7 : 0.55) *
      element *
      once *
      within(power, 700, isKnownPlain ? 1400 : 1000, 1.1) *
      lasts(90 * SECOND, 4 * MINUTE),
    oven: 0.65 * element * thermostat * within(power, 1900, 3700, 1.1) * lasts(12 * MINUTE, HOUR),
    stove: 0.6 * element * thermostat * within(power, 900, 2600) * within(timeOn / cycleCount, 8 * SECOND, MINUTE, 1.6),
    dryer: 0.8 * within(power, 4300, 6200, 1.1) * lasts(20 * MINUTE, 80 * MINUTE) * Math.max(0.3, thermostat),
    air_conditioner:
      0.75 * motor * once * within(power, 500, 5000) * lasts(7 * MINUTE, 2 * HOUR) * (period < 3 * HOUR ? 1 : 0.5),
    heater: (lag === undefined ? 0.4 : 0.6) * element * once * within(power, 700, 4600) * lasts(10 * MINUTE, 6 * HOUR),
  };
}

export function guessName(profile: Profile): Guess {
  // Lower the confidence while there are few uses, which can fit by chance.
  const scaled = (fit: number): number => Math.round(100 * fit * (profile.count / (profile.count + 0.5))) / 100;
  if (profile.pattern !== 'switched')
    return {
      name: 'other',
      label: profile.pattern === 'drum' ? 'Washing machine' : 'Dishwasher',
      confidence: scaled(0.75),
    };
  const [[name, best], [, second]] = Object.entries(fitsOf(profile)).sort(([, a], [, b]) => b - a);
  const confidence = scaled(best);
  return confidence >= LEAST_CONFIDENCE && best - second >= LEAST_LEAD
    ? { name: name as ApplianceName, label: '', confidence }
    : { name: 'unidentified', label: '', confidence: undefined };
}
