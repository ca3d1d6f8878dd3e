import { DAY } from '../../metering/time.ts';
import type { Unit } from '../../metering/units.ts';
import { zoneNamed } from '../../metering/zone.ts';
import { numberIn } from '../../runtime/validation.ts';
import type { Message } from '../kit/source-type.ts';
import { leavesOf } from './path.ts';
import { instantsOf } from './value.ts';

const MOST_VALUES = 400;
/** A number is offered as the time of measurement only if it lies this near to now. */
const NEAR = 7 * DAY;
const UNIT_ENDINGS = new Map<string, Unit>([
  ['kwh', 'kWh'],
  ['wh', 'Wh'],
  ['kw', 'kW'],
  ['w', 'W'],
  ['m3', 'm³'],
  ['lpm', 'L/min'],
]);

/** A document's values, for the owner to pick from. */
export function valuesOf(document: unknown, now: number): Message['values'] {
  return leavesOf(document, MOST_VALUES).map(({ path, value }) => {
    const isNumber = numberIn(value) !== undefined;
    const instants = instantsOf(value, zoneNamed('UTC')) ?? [];
    const ending = /[_. ]([a-z0-9]+)$/.exec(path.toLowerCase())?.[1] ?? '';
    return {
      path,
      text: String(value),
      isNumber,
      isTime: instants.some((at) => !isNumber || Math.abs(at - now) < NEAR),
      unit: isNumber ? UNIT_ENDINGS.get(ending) : undefined,
    };
  });
}
