import { lines, times, two } from './support.ts';

/** A made-up house with solar panels, in Wh for each hour from 14 June 2025. The same numbers in every run. */
function hoursOf(count) {
  let seed = 7;
  const random = (most) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % most;
  };
  return times(count, (index) => {
    const hour = index % 24;
    const sun = Math.max(0, Math.sin(((hour - 6) / 14) * Math.PI));
    const [dryer, fridge] = [hour === 20 || hour === 9 ? 900 + random(300) : 0, 30 + random(40)];
    const house = 150 + random(500) + dryer + fridge;
    const solar = Math.round(sun * (1800 + random(900)));
    const day = new Date(Date.UTC(2025, 5, 14 + Math.floor(index / 24))).toISOString().slice(0, 10);
    return {
      ...{ day, hour, house, solar, dryer, fridge, gas: random(200) },
      ...{ in: Math.max(0, house - solar), out: Math.max(0, solar - house), self: Math.min(house, solar) },
      time: `${day} ${two(hour)}:00`,
      next: new Date(Date.parse(`${day}T${two(hour)}:00Z`) + 3_600_000).toISOString().slice(0, 16).replace('T', ' '),
    };
  });
}

export const HOURS = hoursOf(72);
export const kwh = (wh) => (wh / 1000).toFixed(3);
export const sumOf = (field, hours = HOURS) => hours.reduce((sum, hour) => sum + hour[field], 0);
/** What a meter that began at `start` shows at the beginning of an hour. */
export const dial = (field, index, start = 4_000_000) => kwh(start + sumOf(field, HOURS.slice(0, index)));
export const tableOf = (header, row) => lines(header, HOURS.flatMap(row));
