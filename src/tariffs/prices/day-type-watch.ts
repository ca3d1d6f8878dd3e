import type { EntityState } from '../../homeassistant/link.ts';
import { EARLIEST, floorTo, HOUR, MINUTE } from '../../metering/time.ts';
import { DAY_TYPE_INTEGRATIONS } from './integrations.ts';
import { Watch } from './watch.ts';

/** Core's words for no state, and RTE Tempo's. */
const NO_TYPE = /^(|unavailable|unknown|inconnu|❓)$/i;
/** A sensor that is polled may show a new day this late. */
const POLLING_DELAY = 5 * MINUTE;

export function isDayType(state: string): boolean {
  return !NO_TYPE.test(state.trim());
}

/** Follows an entity whose state is the type of the day. */
export class DayTypeWatch extends Watch<string> {
  protected readonly integrations = DAY_TYPE_INTEGRATIONS;

  protected read({ state, at }: EntityState): { start: number; value: string } | undefined {
    const start = Math.max(EARLIEST, floorTo(at, at % HOUR < POLLING_DELAY ? HOUR : MINUTE));
    return isDayType(state) ? { start, value: state.trim() } : undefined;
  }
}
