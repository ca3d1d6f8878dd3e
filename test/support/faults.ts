const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Seeded dice. */
export function dice(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x6d2b79f5) >>> 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    const more = mixed ^ (mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61));
    return ((more ^ (more >>> 14)) >>> 0) / 2 ** 32;
  };
  const whole = (low, high) => low + Math.floor(next() * (high - low + 1));
  /** As often between 1 and 10 as between 10 and 100. */
  const size = (low, high) => low * (high / low) ** next();
  return { next, whole, size, pick: (list) => list[whole(0, list.length - 1)] };
}

/**
 * Each fault takes a true register (`times`, and `counts` in whole steps of its last digit) and gives what a faulty device
 * sends: `values`, and in `unknown` the indexes of the steps whose usage those cannot show.
 */
const FAULTS = {
  'high, counting on': (run) => misread(run, (count, by) => count + by),
  'high, stuck': (run) => misread(run, (_, by, first) => first + by),
  'high, at random': (run) => misread(run, (count, by) => count + Math.round(by * run.size(1, 10))),
  'low, counting on': (run) => misread(run, (count, by) => Math.max(0, count - by)),
  'low, stuck': (run) => misread(run, (_, by, first) => Math.max(0, first - by)),
  'low, at random': (run) => misread(run, (_, __, first) => Math.floor(first * run.next())),
  zero: (run) => misread(run, () => 0),
  'low, back in steps': (run) => misread(run, (count, _, __, part) => Math.floor(count * part)),
  'high, back in steps': (run) => misread(run, (count, by, _, part) => count + Math.round(10 * by * (1 - part))),
  'many lone misreads': ({ counts, next, size, pick, largest }) => {
    const share = size(0.005, 0.1);
    const wrong = (count) => pick([0, Math.floor(count * next()), count + Math.round(largest * size(3, 1e4))]);
    return {
      values: counts.map((count, i) => (i > 1 && i < counts.length - 2 && next() < share ? wrong(count) : count)),
    };
  },
  'zero each night': ({ counts, times, whole }) => {
    const [dusk, length] = [whole(0, 23) * HOUR, whole(2, 10) * HOUR];
    const isNight = (i) => i > 2 && i < counts.length - 3 && (times[i] - dusk) % DAY < length;
    return { values: counts.map((count, i) => (isNight(i) ? 0 : count)) };
  },
  'wrong scale for a while': (run) => {
    const factor = run.pick([10, 100, 1000, 0.1, 0.01, 0.001]);
    return misread(run, (count) => count * factor);
  },
  'wrong scale from now on': ({ counts, place, pick }) => {
    const factor = pick([10, 100, 1000, 0.1, 0.01, 0.001]);
    return { values: counts.map((count, i) => (i < place ? count : count * factor)) };
  },
  jitter: ({ counts, whole, next, size }) => {
    const [digits, share] = [whole(1, 3), size(0.05, 1)];
    return { values: counts.map((count) => count + (next() < share ? whole(-digits, digits) : 0)) };
  },
  reset: (run) => restarts(run, (i) => i === run.place),
  'daily counter': (run) => {
    const hour = run.whole(0, 23) * HOUR;
    const day = (i) => Math.floor((run.times[i] - hour) / DAY);
    return restarts(run, (i) => day(i) !== day(i - 1), run.counts[0]);
  },
  'per-charge counter': (run) => {
    let due = 0;
    const startsAnew = (i) => {
      const isDue = run.times[i] >= due && due > 0;
      if (isDue || due === 0) due = run.times[i] + run.size(5, 30) * HOUR;
      return isDue;
    };
    return restarts(run, startsAnew, run.counts[0]);
  },
  'replaced meter': ({ counts, place, size, next }) => {
    const factor = next() < 0.5 ? size(0.05, 0.9) : size(1.1, 20);
    const by = Math.round(counts[place] * (factor - 1));
    return { values: counts.map((count, i) => (i < place ? count : count + by)), unknown: [place] };
  },
  'fall back to a saved value': ({ counts, place, size, step }) => {
    const saved = Math.max(0, place - 1 - Math.ceil((size(2, 24) * HOUR) / step));
    const by = counts[place - 1] - counts[saved];
    return { values: counts.map((count, i) => (i < place ? count : count - by)), unknown: [place] };
  },
  'rollover at a power of ten': (run) => rollover(run, 10, run.whole(0, 3)),
  'rollover at a power of two': (run) => rollover(run, 2, run.whole(0, 10)),
  freeze: ({ counts, place, size, step }) => {
    const end = Math.min(counts.length - 3 - HOUR / step, place + Math.ceil((size(1, 96) * HOUR) / step));
    return { values: counts.map((count, i) => (i >= place && i < end ? counts[place] : count)) };
  },
  'rare updates': ({ counts, size, step }) => {
    const every = Math.max(2, Math.min(Math.round((size(0.25, 24) * HOUR) / step), counts.length >> 2));
    const last = counts.length - 1 - Math.ceil(HOUR / step);
    const values = counts.map((_, i) => counts[Math.min(last, i) - (Math.min(last, i) % every)]);
    return { values, total: values.at(-1) - values[0] };
  },
};

export const COUNTER_FAULTS = Object.keys(FAULTS);

/** From one reading to a day of them, by an amount of 3 to 10,000 times the register's largest step. */
function misread({ counts, place, size, step, largest }, wrong) {
  const length = Math.min(Math.floor(size(1, DAY / step + 1)), counts.length - 3 - place);
  const by = Math.round(largest * size(3, 1e4));
  const isWrong = (i) => i >= place && i < place + length;
  return {
    values: counts.map((count, i) => (isWrong(i) ? wrong(count, by, counts[place], (i - place) / length) : count)),
  };
}

/** The counter starts from zero at some moment within a step. What it counted in that step before then is lost. */
function restarts({ counts, next }, startsAnew, first = 0) {
  let base = first;
  const unknown = [];
  const values = counts.map((count, i) => {
    if (i > 0 && startsAnew(i)) {
      base = counts[i - 1] + Math.floor((count - counts[i - 1]) * next());
      unknown.push(i);
    }
    return count - base;
  });
  return { values, unknown };
}

/** The register is the smallest that holds four times the run's usage, or some digits longer. */
function rollover({ counts, place }, base, more) {
  const modulus = base ** (Math.ceil(Math.log(4 * (counts.at(-1) - counts[0])) / Math.log(base)) + more);
  const wrapsAt = Math.ceil((counts[place - 1] + counts[place]) / 2);
  return { values: counts.map((count) => (count - wrapsAt + modulus) % modulus) };
}

/**
 * A register that counts `used` (its usage since the first of `times`, in steps of its last digit) with one fault of
 * random size, length and place. The total is right if it lies from `least` to `most`.
 */
export function withFault(name, times, used, seed) {
  const roll = dice(seed);
  const total = used.at(-1);
  const perDay = (total * DAY) / (times.at(-1) - times[0]);
  const base = Math.round(perDay * roll.size(100, 5000));
  const counts = used.map((count) => base + count);
  const rises = counts.map((count, i) => count - (counts[i - 1] ?? count));
  const step = Math.max(MINUTE, Math.min(...times.slice(1, 50).map((time, i) => time - times[i])));
  const place = roll.whole(3, counts.length - 5 - HOUR / step);
  const largest = rises.reduce((a, b) => Math.max(a, b));
  const run = { ...roll, times, counts, step, place, largest };
  const { values, unknown = [], total: most = total } = name ? FAULTS[name](run) : { values: counts };
  return { values, place, least: most - unknown.reduce((sum, i) => sum + rises[i], 0), most };
}

/** Power or flow with a few absurd samples in a row, each from 1,000 times its peak up to a 32-bit register's worth. */
export function withSpikes(rates, seed) {
  const { whole, size, pick } = dice(seed);
  const peak = rates.reduce((a, b) => Math.max(a, b));
  const length = Math.floor(size(1, 6));
  const place = whole(1, rates.length - length - 2);
  const absurd = () => pick([peak * size(1000, 1e5), 2 ** 31 - 1, 214748364.7, 2 ** 32 - 1]);
  const isWrong = (i) => i >= place && i < place + length;
  return { values: rates.map((rate, i) => (isWrong(i) ? absurd() : rate)), isWrong };
}

/**
 * Puts each fault into a home's usage (`minutes`: what it has used by each), read every minute, 5 minutes and hour, at 1
 * and 6 times its size. Gives a row for each run: whether its total was right, and whether it was doubled.
 */
export function* faultyRuns(ledger, { name, metric, unit, minutes }, seed, mostReadings) {
  // A register of Wh, or of litres.
  const digit = unit === 'kWh' ? 0.001 : 1;
  let made = 0;
  const book = (kind, readingUnit, times, values) => {
    const id = `run_${++made}`;
    const meter = ledger.meters.put(id, { name: id, metric, unit, timezone: 'UTC' });
    const readings = values.map((value, i) => ({ at: times[i], value }));
    ledger.record(id, { kind, unit: readingUnit, readings }, { isHistory: true });
    const total = ledger.total(meter, { start: times[0], end: times.at(-1) }) / 1e6;
    const anomalies = ledger.anomalies.list(meter).length;
    ledger.meters.remove(id);
    return { total, anomalies };
  };
  for (const [step, size] of [1, 5, 60].flatMap((step) => [1, 6].map((size) => [step, size]))) {
    const all = minutes.filter(({ at }) => at % (step * MINUTE) === 0);
    const first = dice(seed + made).whole(0, Math.max(0, all.length - mostReadings));
    const part = all.slice(first, first + mostReadings);
    const times = part.map(({ at }) => at);
    const used = part.map((one) => Math.floor(((one.used - part[0].used) * size) / digit));
    const row = (fault, { total, anomalies }, least, most) => ({
      run: `${name}, every ${step} min, ${size} times its size`,
      fault,
      total,
      expected: most,
      isRight: fault
        ? total >= least - 0.005 * most && total <= 1.005 * most
        : Math.abs(total - most) < 1e-6 * times.length && !anomalies,
      isDoubled: total >= 2 * most,
    });
    for (const fault of ['', ...COUNTER_FAULTS]) {
      const { values, least, most } = withFault(fault, times, used, seed * 100_003 + made * 101);
      const counts = values.map((value) => value * digit);
      yield row(fault, book('counter', unit, times, counts), least * digit, most * digit);
    }
    // As W or L/min, on an even grid, since a rate is not held across a gap in the recording.
    const grid = times.map((_, i) => times[0] + i * step * MINUTE);
    const amounts = used.map((count, i) => ((used[i + 1] ?? count) - count) * digit);
    const [rateUnit, factor] = unit === 'kWh' ? ['W', 60_000 / step] : ['L/min', 1 / step];
    const rates = amounts.map((amount) => amount * factor);
    const whole = used.at(-1) * digit;
    yield row('', book('rate', rateUnit, grid, rates), whole, whole);
    const { values, isWrong } = withSpikes(rates, seed * 100_003 + made * 101);
    const lost = amounts.reduce((sum, amount, i) => sum + (isWrong(i) ? amount : 0), 0);
    yield row('absurd samples', book('rate', rateUnit, grid, values), whole - lost, whole);
  }
}
