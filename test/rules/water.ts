import { HOUR, MINUTE, SECOND } from '../../src/metering/time.ts';

export const GALLON = 3.785411784;
/** Water use is given as litres in each tick. */
export const TICK = 4 * SECOND;

/** By name: the step in litres, and the unit and number of decimals in which the count is sent. */
export const REGISTERS = {
  '0.1 L': { step: 0.1, unit: 'L', size: 1, decimals: 1 },
  '1 L': { step: 1, unit: 'L', size: 1, decimals: 0 },
  '1 gal': { step: GALLON, unit: 'gal', size: GALLON, decimals: 0 },
  '0.01 m³': { step: 10, unit: 'm³', size: 1000, decimals: 2 },
  '1 ft³': { step: 28.316846592, unit: 'ft³', size: 28.316846592, decimals: 0 },
  '10 gal': { step: 10 * GALLON, unit: 'gal', size: GALLON, decimals: 0 },
  '10 gal in whole litres': { step: 10 * GALLON, unit: 'L', size: 1, decimals: 0 },
};

export const PACES = {
  'every 4 s': { every: TICK },
  'each minute': { every: MINUTE },
  'each minute, as intervals': { every: MINUTE, kind: 'interval' },
  'every 5 minutes': { every: 5 * MINUTE },
  'every 15 minutes': { every: 15 * MINUTE },
  'on change': { every: TICK, onlyChanges: true },
  'on change, polled each minute': { every: MINUTE, onlyChanges: true },
};

export const noUse = (hours) => new Array((hours * HOUR) / TICK).fill(0);

/** The use with a steady flow in L/min added, between two times in hours. */
export function withFlow(use, rate, from, to) {
  const runs = (tick) => tick * TICK >= from * HOUR && tick * TICK < to * HOUR;
  return use.map((litres, tick) => litres + (runs(tick) ? (rate * TICK) / MINUTE : 0));
}

/** Made-up days, from midnight, of people who flush, wash their hands, shower and run machines. */
export function household(days, people, seed) {
  let state = seed;
  const random = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const use = noUse(24 * days);
  // Each is: how often a day, between which hours, L/min, and minutes at most.
  const habits = [
    [5, 6.5, 23, 6, 1.3],
    [0.3, 0, 6.5, 6, 1.3],
    [12, 6.5, 23, 4, 0.8],
    [0.8, 6.5, 8.5, 9, 11],
    [0.8, 9, 21, 10, 3],
  ];
  const draw = (day, [, from, to, rate, minutes]) => {
    const first = Math.floor(((24 * day + from + random() * (to - from)) * HOUR) / TICK);
    const ticks = ((0.5 + random() / 2) * minutes * MINUTE) / TICK;
    for (let tick = first; tick < first + ticks; tick++) use[tick] += (rate * TICK) / MINUTE;
  };
  for (let day = 0; day < days; day++)
    for (const habit of habits) for (let left = habit[0] * people - random(); left > 0; left--) draw(day, habit);
  return use;
}

/** What a meter with that register sends of the use, at that pace, as a batch for the ledger. */
export function readingsOf(use, start, registerName, paceName) {
  const { step, unit, size, decimals } = REGISTERS[registerName];
  const { every, onlyChanges, kind = 'counter' } = PACES[paceName];
  let litres = 250_000.037;
  const shown = () => Number(((Math.floor(litres / step) * step) / size).toFixed(decimals));
  const counts = [{ at: start, value: shown() }];
  use.forEach((used, tick) => {
    litres += used;
    if (((tick + 1) * TICK) % every === 0 && !(onlyChanges && shown() === counts.at(-1).value))
      counts.push({ at: start + (tick + 1) * TICK, value: shown() });
  });
  if (kind === 'counter') return { kind, unit, readings: counts };
  const rise = ({ at, value }, index) => ({ start: counts[index].at, end: at, value: value - counts[index].value });
  return { kind, unit, readings: counts.slice(1).map(rise) };
}

/**
 * Tries the default leak rule on a batch of readings that begins at `start`, on a meter of its own.
 * Gives its alerts as `[raised, cleared]` in hours from the start, and what the rule says that it can see.
 */
export async function tryDefaultRule(home, batch, start) {
  const last = batch.readings.at(-1);
  home.now = last.at ?? last.end;
  await home.api('PUT', '/meters/trial', { name: 'Trial', metric: 'water' });
  home.ledger.record('trial', batch, { isHistory: true });
  const rule = await home.rule('trial_leak');
  const { alerts } = (await home.api('POST', '/rule-trials?days=4', rule)).body;
  await home.api('DELETE', '/meters/trial');
  const hours = (time) => time && (Date.parse(time) - start) / HOUR;
  return { alerts: alerts.map(({ at, ended_at }) => [hours(at), hours(ended_at)]), ...rule.state.sensitivity };
}
