import { f1Of } from './support.ts';

/** For each circuit whose appliance is known: the watts above which it is on, and the kinds that are a right name for it. */
export const CIRCUITS = {
  fridge: [50, 'refrigerator'],
  washing_machine: [20, 'washing_machine'],
  dishwasher: [10, 'dishwasher'],
  microwave: [200, 'microwave'],
  dryer: [100, 'dryer'],
  washer_dryer: [20, 'dryer', 'washing_machine'],
  oven: [200, 'oven', 'stove'],
  furnace: [200, 'furnace', 'heater'],
  heater: [500, 'heater'],
};

const sum = (values) => values.reduce((all, value) => all + value, 0);
export const mean = (values) => sum(values) / values.length;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Scores what an owner sees against the truth in `rows` of `{at, truth}`, with watts by circuit (null if unknown).
 * `circuits` has each circuit's F1 and its error in energy, from the entries that carry its name; one that was on for
 * less than `leastOn` is left out. `names` has each guessed name's verdict.
 */
export function scoreByName(rows, appliances, events, { circuits = CIRCUITS, leastOn = 1 } = {}) {
  const times = rows.map(({ at }) => at);
  const step = times[1] - times[0];
  const toKilowattHours = step / 3.6e9;
  const metered = Object.entries(circuits)
    .filter(([name]) => name in rows[0].truth)
    .map(([name, [above, ...kinds]]) => {
      const watts = rows.map(({ truth }) => truth[name]);
      return { name, kinds, watts, isOn: watts.map((value) => (value === null ? null : value > above)) };
    });
  const eventsOf = (entries) => events.filter(({ appliance }) => entries.some(({ id }) => id === appliance));

  /** How much of what these events claim was this circuit: by time or by energy, whichever is more. */
  const shareOf = ({ watts, isOn }, claimed) => {
    let [first, samples, on, explained] = [0, 0, 0, 0];
    for (const { start, end, energy } of claimed) {
      while (times[first] < start) first++;
      let used = 0;
      for (let index = first; times[index] < end; index++, samples++) {
        if (!isOn[index]) continue;
        on++;
        used += watts[index] * toKilowattHours;
      }
      explained += Math.min(energy, used);
    }
    return Math.max(on / samples, explained / sum(claimed.map(({ energy }) => energy)));
  };

  return {
    circuits: metered
      .filter(({ isOn }) => isOn.filter(Boolean).length * step >= leastOn)
      .map(({ name, kinds, watts, isOn }) => {
        const named = eventsOf(appliances.filter(({ kind }) => kinds.includes(kind)));
        const real = sum(watts.filter((_, index) => isOn[index])) * toKilowattHours;
        return { name, f1: f1Of(times, isOn, named), error: sum(named.map(({ energy }) => energy)) / real - 1 };
      }),
    names: appliances
      .filter(({ confidence }) => confidence !== null)
      .map((entry) => {
        const isOf = (circuit) => shareOf(circuit, eventsOf([entry])) >= 0.5;
        const own = metered.filter(({ kinds }) => kinds.includes(entry.kind));
        // A fridge is on for half the time whatever else runs, so it proves a name wrong only if it is as large.
        const others = metered.filter(({ name }) => name !== 'fridge' || entry.power < 300);
        const verdict = own.some(isOf) ? 'right' : own.length > 0 || others.some(isOf) ? 'wrong' : 'unproven';
        return { title: entry.title, confidence: entry.confidence, verdict };
      }),
  };
}
