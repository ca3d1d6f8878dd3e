import type { Archive } from '../appliances/archive.ts';
import type { Meter } from '../metering/meter.ts';
import { ceilTo, DAY, SECOND } from '../metering/time.ts';
import { zoneNamed } from '../metering/zone.ts';
import { originOf } from '../vendors/neurio/channels.ts';
import { House } from './house.ts';
import { DEMO_SENSOR_ID } from './neurio-sensor.ts';

/** Long enough for each appliance to have run three times. */
const LENGTH = 7 * DAY;
const STEP = 10 * SECOND;

/** The samples that the demo's sensor would have given before `until`, for the detector to find appliances in. */
export function recentPower(timezone: string, until: number): (meter: Meter) => Archive | undefined {
  const house = new House(zoneNamed(timezone));
  const archive: Archive = {
    extent: () => ({ start: until - LENGTH, end: until - STEP }),
    samplesIn({ start, end }) {
      const first = ceilTo(Math.max(start, until - LENGTH), STEP);
      const length = Math.max(0, Math.ceil((Math.min(end, until - STEP) - first) / STEP));
      return Array.from({ length }, (_, index) => ({
        at: first + index * STEP,
        ...house.drawAt(first + index * STEP),
      }));
    },
  };
  return ({ origin }) => (origin === originOf(DEMO_SENSOR_ID, 'consumption') ? archive : undefined);
}
