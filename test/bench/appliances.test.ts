import { describe, expect, it } from 'vitest';
import { DAY, SECOND } from '../../src/metering/time.ts';
import { HOMES, simulateHome } from '../appliances/homes.ts';
import { appliancesOf, bestMatch, eventsOf, f1Of, postPower } from '../appliances/support.ts';
import { readRecording } from '../real/support/recordings.ts';
import { runHub } from '../support/hub.ts';

/** In W, from the README of the recordings. */
const ON_ABOVE = { fridge: 50, washing_machine: 20, dishwasher: 10, microwave: 200 };
const REFIT = 'refit-house2-2014-04-19';

function recording(name) {
  return readRecording(`appliances/${name}.csv.gz`).map((row) => ({
    at: row.unix_seconds * SECOND,
    power: row.mains_w,
    truth: Object.fromEntries(Object.keys(ON_ABOVE).map((appliance) => [appliance, row[`${appliance}_w`]])),
  }));
}

function truthOf(rows, name) {
  return rows.map(({ truth }) => (truth[name] === null ? null : truth[name] > (ON_ABOVE[name] ?? 20)));
}

/** Posts the mains to a Meterhouse of its own, and scores the events that it then serves. */
async function score(label, rows, names = Object.keys(ON_ABOVE)) {
  const hub = await runHub();
  await postPower(
    hub,
    rows.map(({ at, power }) => ({ at, value: power })),
  );
  const [appliances, events] = [await appliancesOf(hub), await eventsOf(hub, rows[0].at)];
  const times = rows.map(({ at }) => at);
  const matches = names.flatMap((name) => {
    const truth = truthOf(rows, name);
    // An appliance that was not used has no score.
    return truth.includes(true) ? [{ name, ...bestMatch(times, truth, appliances, events) }] : [];
  });
  const mean = matches.reduce((sum, { f1 }) => sum + f1, 0) / matches.length;
  const figures = matches.map(({ name, f1, title }) => `${name} ${f1.toFixed(2)} (${title})`);
  console.log(`${label}: ${appliances.length} found, mean F1 ${mean.toFixed(2)}; ${figures.join(', ')}`);
  expect(appliances.length).toBeLessThanOrEqual(25);
  return { mean, ...Object.fromEntries(matches.map(({ name, f1 }) => [name, f1])) };
}

describe('appliances in real homes', () => {
  const refit = recording(REFIT);

  it('scores a fridge that is always on as the published baseline does', () => {
    const times = refit.map(({ at }) => at);
    expect(f1Of(times, truthOf(refit, 'fridge'), [{ start: 0, end: Infinity }])).toBeCloseTo(0.52, 2);
  });

  it.each([
    ['all 14 days', refit],
    ...[3, 7, 10].map((days) => [`from day ${days + 1}`, refit.filter(({ at }) => at >= refit[0].at + days * DAY)]),
    ['every second sample (16 s)', refit.filter((_, index) => index % 2 === 0)],
  ])('reaches 0.70 for the fridge and a mean of 0.45 in REFIT, %s', async (label, rows) => {
    const { fridge, mean } = await score(`REFIT, ${label}`, rows);
    expect(fridge).toBeGreaterThanOrEqual(0.7);
    expect(mean).toBeGreaterThanOrEqual(0.45);
  });

  it.each(['ukdale-house2-2013-06-15', 'ukdale-house2-2013-09-01'])(
    'reaches that mean in one day of %s',
    async (name) => {
      const rows = recording(name);
      expect((await score(name, rows)).mean).toBeGreaterThanOrEqual(0.45);
      await score(
        `${name}, every second sample (12 s)`,
        rows.filter((_, index) => index % 2 === 0),
      );
    },
  );
});

describe.each(Object.entries(HOMES))('appliances in a synthetic home: %s', (name, home) => {
  it.each([2, 10])('are found in samples %i s apart', async (step) => {
    const rows = simulateHome(home, { start: Date.UTC(2025, 0, 6), days: 10, step, seed: 7 });
    const names = Object.keys(home.appliances).filter((each) => each !== 'lamps' && each !== 'screen');
    expect((await score(`${name}, ${step} s`, rows, names)).mean).toBeGreaterThanOrEqual(0.6);
  });
});
