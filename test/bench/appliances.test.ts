import { describe, expect, it } from 'vitest';
import { DAY, MINUTE, SECOND } from '../../src/metering/time.ts';
import { HOMES, simulateHome } from '../appliances/homes.ts';
import { CIRCUITS, mean, median, scoreByName } from '../appliances/score.ts';
import { appliancesOf, eventsOf, f1Of, postPower } from '../appliances/support.ts';
import { readRecording } from '../real/support/recordings.ts';
import { runHub } from '../support/hub.ts';

const BRITISH = { timezone: 'Europe/London' };
/** Their README leaves out a circuit that was on for under 15 minutes. */
const AMERICAN = { timezone: 'America/New_York', leastOn: 15 * MINUTE };
const REFIT = 'appliances/refit-house2-2014-04-19';
const LONG = { [REFIT]: BRITISH, 'appliances-us/redd1': AMERICAN, 'appliances-us/redd3': AMERICAN };
const DAYS = { 'appliances/ukdale-house2-2013-06-15': BRITISH, 'appliances/ukdale-house2-2013-09-01': BRITISH };

function recording(path) {
  const rows = readRecording(`${path}.csv.gz`);
  const circuits = Object.keys(CIRCUITS).filter((name) => `${name}_w` in rows[0]);
  return rows.map((row) => ({
    at: row.unix_seconds * SECOND,
    power: row.mains_w,
    truth: Object.fromEntries(circuits.map((name) => [name, row[`${name}_w`]])),
  }));
}

const percent = (share) => `${Math.round(100 * share)}%`;
const everySecond = (rows) => rows.filter((_, index) => index % 2 === 0);

/** Posts the mains to a Meterhouse of its own, and scores the entries and events that it then serves. */
async function score(label, rows, { timezone, ...scoring }) {
  const hub = await runHub();
  await postPower(
    hub,
    rows.map(({ at, power }) => ({ at, value: power })),
    { timezone },
  );
  const [appliances, events] = [await appliancesOf(hub), await eventsOf(hub, rows[0].at)];
  await hub.stop();
  const { circuits, names } = scoreByName(rows, appliances, events, scoring);
  const entries = appliances.filter(({ is_other }) => !is_other).length;
  const f1 = mean(circuits.map((circuit) => circuit.f1));
  console.log(
    `${label}: ${entries} entries, mean F1 ${f1.toFixed(2)}\n  ` +
      `${circuits.map((each) => `${each.name} ${each.f1.toFixed(2)} (${percent(each.error)})`).join(', ')}\n  ` +
      names.map(({ title, confidence, verdict }) => `${title} ${confidence} ${verdict}`).join(', '),
  );
  expect(entries).toBeLessThanOrEqual(12);
  return { f1, circuits, names };
}

/** Scores several homes, and holds them together to the targets. */
async function scoreAll(label, homes, cut = (rows) => rows) {
  const scores = [];
  for (const [path, home] of Object.entries(homes))
    scores.push(await score(`${path}, ${label}`, cut(recording(path)), home));
  const circuits = scores.flatMap((each) => each.circuits);
  const count = (wanted) => scores.flatMap(({ names }) => names).filter(({ verdict }) => verdict === wanted).length;
  const f1 = mean(circuits.map((circuit) => circuit.f1));
  // That circuit meters one leg of a 240 V load.
  const error = median(circuits.filter(({ name }) => name !== 'washer_dryer').map((each) => Math.abs(each.error)));
  console.log(
    `ALL, ${label}: mean F1 ${f1.toFixed(2)}, median energy error ${percent(error)}; ` +
      `names: ${count('right')} right, ${count('wrong')} wrong, ${count('unproven')} unproven`,
  );
  return { f1, error, right: count('right'), wrong: count('wrong') };
}

describe('appliances in real homes, by the names that the owner sees', () => {
  it('scores a fridge that is always on as the published baseline does', () => {
    const rows = recording(REFIT);
    const [times, isOn] = [
      rows.map(({ at }) => at),
      rows.map(({ truth }) => (truth.fridge === null ? null : truth.fridge > 50)),
    ];
    expect(f1Of(times, isOn, [{ start: 0, end: Infinity }])).toBeCloseTo(0.52, 2);
  });

  it('reaches an F1 of 0.62, four right names to a wrong one, and an energy error under 20%', async () => {
    const { f1, error, right, wrong } = await scoreAll('whole', { ...LONG, ...DAYS });
    expect(f1).toBeGreaterThanOrEqual(0.62);
    expect(4 * wrong).toBeLessThanOrEqual(right);
    expect(error).toBeLessThan(0.2);
  }, 900_000);

  it('reaches an F1 of 0.55 in the second halves alone', async () => {
    const secondHalf = (rows) => rows.filter(({ at }) => at >= (rows[0].at + rows.at(-1).at) / 2);
    expect((await scoreAll('second half', LONG, secondHalf)).f1).toBeGreaterThanOrEqual(0.55);
  }, 900_000);

  it.each([
    ['all 14 days', (rows) => rows],
    ...[3, 7, 10].map((days) => [
      `from day ${days + 1}`,
      (rows) => rows.filter(({ at }) => at >= rows[0].at + days * DAY),
    ]),
    ['every second sample (16 s)', everySecond],
  ])('reaches 0.70 for the fridge and a mean of 0.45 in REFIT, %s', async (label, cut) => {
    const { f1, circuits } = await score(`REFIT, ${label}`, cut(recording(REFIT)), BRITISH);
    expect(circuits.find(({ name }) => name === 'fridge').f1).toBeGreaterThanOrEqual(0.7);
    expect(f1).toBeGreaterThanOrEqual(0.45);
  });

  it.each(Object.keys(DAYS))('reaches that mean in one day of %s, at 6 s and at 12 s', async (path) => {
    const rows = recording(path);
    expect((await score(path, rows, BRITISH)).f1).toBeGreaterThanOrEqual(0.45);
    expect((await score(`${path}, 12 s`, everySecond(rows), BRITISH)).f1).toBeGreaterThanOrEqual(0.45);
  });
});

/** The kinds of the synthetic appliances that are not called by theirs. */
const KINDS = { fridge: 'refrigerator', furnace_fan: 'furnace', space_heater: 'heater', kettle: 'electric_kettle' };

describe.each([
  ['North American, summer', 'America/New_York', '2025-07-07T00:00-04:00'],
  ['North American, winter', 'America/New_York', '2025-01-06T00:00-05:00'],
  ['European', 'Europe/London', '2025-01-06T00:00Z'],
])('appliances in a synthetic home: %s', (name, timezone, start) => {
  it.each([2, 10])('are found and named in samples %i s apart', async (step) => {
    const rows = simulateHome(HOMES[name], { start: Date.parse(start), days: 10, step, seed: 7 });
    // A fridge and a freezer carry one name, so they are one circuit here.
    for (const { truth } of rows) truth.fridge += truth.freezer ?? 0;
    const known = Object.keys(HOMES[name].appliances).filter((each) => !['lamps', 'screen', 'freezer'].includes(each));
    const circuits = Object.fromEntries(known.map((each) => [each, [20, KINDS[each] ?? each]]));
    expect((await score(`${name}, ${step} s`, rows, { timezone, circuits })).f1).toBeGreaterThanOrEqual(0.6);
  });
});
