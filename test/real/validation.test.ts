import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { faultyRuns } from '../support/faults.ts';
import { runHub } from '../support/hub.ts';
import { at, openLedger } from '../support/ledger.ts';
import { dataCases, dataFile, recordedHomes } from './support/recordings.ts';

function readingsOf({ readings, generator }) {
  if (readings) return readings.map((reading) => ({ at: at(reading.at), value: reading.value }));
  let time = at(generator.start);
  return generator.runs.flatMap(([count, first, rise, seconds]) =>
    Array.from({ length: count }, (_, index) => {
      time += seconds * 1000;
      return { at: time - seconds * 1000, value: first + index * rise };
    }),
  );
}

it.each(dataCases('counters/cases.json'))('books what was used: $name', async (given) => {
  dataFile('counters/cases.json');
  const { metric, kind, unit, timezone, also, expect: right } = given;
  const sent = [given, ...(also ? [also] : [])]
    .flatMap((series) => readingsOf(series).map((reading) => ({ ...series, reading })))
    .sort((a, b) => a.reading.at - b.reading.at);
  let now = sent[0].reading.at;
  const hub = await runHub({}, { now: () => now });
  await hub.api('PUT', '/meters/m', { name: 'M', metric, timezone, ...given.meter });
  for (const one of sent) {
    now = one.reading.at + 1000;
    await hub.push('m', one.kind, one.unit, [one.reading]);
  }
  const inUnit = { unit: kind === 'rate' ? 'kWh' : unit };
  const usage = async (id, from = 0, to = now) => (await hub.usage(id, from, to, inUnit))[0];
  const expectNear = (value, wanted, tolerance = right.tolerance) =>
    expect(Math.abs(value - wanted), `${value} for ${wanted}`).toBeLessThanOrEqual(tolerance);

  const total = await usage('m');
  expectNear(total, right.total);
  const meter = hub.ledger.meters.get('m');
  const inLedger = (await hub.usage('m', 0, now))[0];
  if (right.live !== undefined)
    expectNear((hub.ledger.liveTotals.get(meter.key) / 1e6) * (total / inLedger), right.live);
  if (right.export !== undefined) expectNear(await usage('m_export'), right.export);
  for (const { from, to, value, tolerance } of right.buckets ?? [])
    expectNear(await usage('m', at(from), at(to)), value, tolerance);
  if (right.leak_alerts !== undefined)
    expect((await hub.api('GET', '/alerts?rule=m_leak')).body.alerts).toHaveLength(right.leak_alerts);
});

/** docs/validation.md gives the score. `METERHOUSE_SEEDS=11,12` tries other faults than the usual ones. */
it('books the right total of real homes despite a fault, and finds nothing in a sound one', async () => {
  const seeds = (process.env.METERHOUSE_SEEDS ?? '101,102').split(',').map(Number);
  const homes = recordedHomes();
  const ledger = openLedger();
  ledger.database.connection.pragma('synchronous = OFF');
  const rows = [];
  for (const seed of seeds)
    for (const [index, home] of homes.entries())
      for (const row of faultyRuns(ledger, home, seed * 10 + index, 4500)) {
        rows.push(row);
        await nextTurn();
      }

  const faulty = rows.filter(({ fault }) => fault);
  const wrong = faulty.filter(({ isRight }) => !isRight);
  const lines = wrong.map(({ fault, run, total, expected }) => `  ${fault}: ${run}: ${(total / expected).toFixed(3)}`);
  console.log(`${faulty.length - wrong.length} of ${faulty.length} totals are right. The others:\n${lines.join('\n')}`);
  expect(rows.filter(({ fault, isRight }) => !fault && !isRight)).toEqual([]);
  expect(rows.filter(({ isDoubled }) => isDoubled)).toEqual([]);
  expect(wrong.length / faulty.length).toBeLessThanOrEqual(0.02);
}, 1_800_000);
