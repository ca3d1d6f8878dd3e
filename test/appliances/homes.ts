/**
 * Synthetic homes with known appliances, second by second. They share no code with the demo's house or the detector.
 * A load is a function that paints one day of an appliance with `on(from, seconds, watts)`.
 */
const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];

function randomFrom(seed) {
  let state = seed * 2654435761 + 1;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  for (let turn = 0; turn < 5; turn++) next();
  return (low = 0, high = 1) => low + (high - low) * next();
}

const compressor =
  (watts, onMinutes, offMinutes, [from, to] = [0, 24]) =>
  (on, random, carry) => {
    let at = Math.max(from * HOUR, carry.next ?? random(0, HOUR));
    while (at < to * HOUR) {
      const length = onMinutes * MINUTE * random(0.75, 1.3);
      const size = watts * random(0.96, 1.04);
      on(at, length, (second) => size * (second < 2 ? 4 : 0.95 + 0.15 * Math.exp(-second / 240)));
      at += length + offMinutes * MINUTE * random(0.75, 1.3);
    }
    carry.next = at - DAY;
  };

const byHand =
  (watts, [shortest, longest], hours, chance = 0.8) =>
  (on, random) => {
    for (const hour of hours)
      if (random() < chance) on((hour + random(-0.8, 0.8)) * HOUR, random(shortest, longest) * MINUTE, watts);
  };

const thermostat =
  (watts, heatUp, [burst, rest], minutes, hour, chance, motor = 0) =>
  (on, random) => {
    if (random() > chance) return;
    const start = (hour + random(-1, 1)) * HOUR;
    const end = start + minutes * MINUTE * random(0.8, 1.2);
    if (motor) on(start, end - start + 5 * MINUTE, motor);
    for (let at = start, length = heatUp * MINUTE; at < end; length = burst * MINUTE * random(0.8, 1.2)) {
      on(at, length, watts);
      at += length + rest * MINUTE * random(0.8, 1.2);
    }
  };

const dishwasher = (element, pump, minutes, heatings) => (on, random) => {
  if (random() > 0.7) return;
  const start = random(19, 22) * HOUR;
  for (let at = 0; at < minutes; at += 20) on(start + at * MINUTE, Math.min(18.5, minutes - at) * MINUTE, pump);
  for (const [at, length] of heatings) on(start + at * MINUTE, length * MINUTE * random(0.85, 1.15), element);
};

const washer =
  (element, motor, minutes, [turn, rest]) =>
  (on, random) => {
    if (random() > 0.5) return;
    const start = random(8, 15) * HOUR;
    const spin = start + (minutes - 7) * MINUTE;
    if (element) on(start + 5 * MINUTE, random(9, 18) * MINUTE, element);
    for (let at = start; at < spin; at += turn + rest + (random() < 0.02 ? 2 * MINUTE : 0))
      on(at, turn, motor * random(0.7, 1.3));
    on(spin, 7 * MINUTE, (second) => motor + Math.min(second, 300));
  };

const spaceHeater = (watts) => (on, random) => {
  for (let at = random(17, 18) * HOUR; at < 23.5 * HOUR; at += random(25, 35) * MINUTE)
    on(at, random(8, 12) * MINUTE, watts);
};

const lamps = (sizes) => (on, random) => {
  for (const watts of sizes) {
    on(random(17, 20) * HOUR, random(20, 240) * MINUTE, watts);
    for (let use = 0; use < 3; use++) on(random(6, 23) * HOUR, random(1, 25) * MINUTE, watts);
  }
};

const screen = (watts, flicker) => (on, random) => {
  let scene = 0;
  on(random(18, 20) * HOUR, random(1.5, 4) * HOUR, () => {
    if (random() < 0.1) scene = random(-flicker, flicker);
    return watts + scene;
  });
};

/** Each appliance is `[load, var for each watt, the share on the first phase]`. */
export const HOMES = {
  'North American, summer': {
    base: 210,
    appliances: {
      fridge: [compressor(135, 16, 28), 0.35, 1],
      air_conditioner: [compressor(3100, 14, 22, [11, 23]), 0.35, 0.5],
      dryer: [thermostat(5200, 18, [2.5, 1.5], 50, 14, 0.5, 260), 0.04, 0.5],
      water_heater: [byHand(4500, [12, 30], [7.5, 21]), 0, 0.5],
      microwave: [byHand(1550, [0.7, 3], [7, 12.5, 18.5]), 0.25, 0],
      dishwasher: [
        dishwasher(900, 110, 115, [
          [12, 16],
          [68, 18],
        ]),
        0.08,
        0,
      ],
      washing_machine: [washer(0, 280, 50, [9, 5]), 0.7, 1],
      lamps: [lamps([45, 60, 120]), 0, 0],
      screen: [screen(110, 15), -0.1, 1],
    },
  },
  'North American, winter': {
    base: 140,
    appliances: {
      fridge: [compressor(110, 22, 35), 0.1, 0],
      freezer: [compressor(190, 9, 30), 0.8, 1],
      furnace_fan: [compressor(520, 11, 19), 0.7, 1],
      space_heater: [spaceHeater(1480), 0, 0],
      oven: [thermostat(3300, 11, [1.5, 5], 60, 17.5, 0.6), 0, 0.5],
      toaster: [byHand(880, [2, 3], [7.2]), 0, 1],
      car: [byHand(7200, [90, 240], [1.5], 0.5), 0.02, 0.5],
      lamps: [lamps([40, 75, 100, 180]), 0, 0],
    },
  },
  European: {
    base: 70,
    appliances: {
      fridge: [compressor(68, 19, 41), 0.9, 1],
      kettle: [byHand(2150, [1.5, 4], [7, 10, 16, 20]), 0, 1],
      oven: [thermostat(2600, 9, [1, 2.5], 50, 18, 0.5), 0, 0],
      microwave: [byHand(1250, [0.7, 4], [12.5, 19], 0.6), 0.25, 1],
      dishwasher: [
        dishwasher(1950, 55, 140, [
          [10, 14],
          [85, 12],
        ]),
        0.02,
        1,
      ],
      washing_machine: [washer(2050, 170, 95, [12, 5]), 0.15, 0],
      lamps: [lamps([35, 50, 90]), 0, 0],
      screen: [screen(130, 45), -0.1, 0],
    },
  },
};

/** Rows of `{at, power, reactive, phases, truth}`, where `truth` has each appliance's own watts. */
export function simulateHome({ base, appliances }, { start, days, step, seed = 1 }) {
  const random = randomFrom(seed);
  const traces = Object.entries(appliances).map(([name, [load, lag, share]]) => {
    const watts = new Float32Array(days * DAY);
    const carry = {};
    for (let day = 0; day < days; day++) {
      const on = (from, seconds, level) => {
        for (let second = 0; second < seconds; second++)
          watts[day * DAY + Math.round(from) + second] += typeof level === 'number' ? level : level(second);
      };
      load(on, random, carry);
    }
    return { name, watts, lag, share };
  });
  const rows = [];
  for (let second = 0; second < days * DAY; second += step) {
    const voltage = 1 + 0.02 * Math.sin(second / 9000) + 0.002 * Math.sin(second / 70);
    const idle = base + random(-5, 5);
    const row = {
      at: start + second * 1000,
      power: idle,
      reactive: random(-23, -17),
      phases: [idle / 2, idle / 2],
      truth: {},
    };
    for (const { name, watts, lag, share } of traces) {
      const power = watts[second] * voltage ** 2;
      row.truth[name] = power;
      row.power += power;
      row.reactive += power * lag;
      row.phases[0] += power * share;
      row.phases[1] += power * (1 - share);
    }
    rows.push(row);
  }
  return rows;
}
