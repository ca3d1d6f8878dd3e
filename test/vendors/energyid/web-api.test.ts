import { describe, expect, it } from 'vitest';
import { TOKEN } from '../../support/hub.ts';
import { at, intervals, repeat, samples, totalOf } from '../../support/ledger.ts';
import { DAY, HOUR, MINUTE, runHome } from './support.ts';

const FIRST = at('2026-11-01T00:00+01:00');
const SPAN = 'start=2026-11-01&end=2026-11-04';

/** Gives each meter one amount a day from 1 November. */
async function homeWith(meters) {
  const home = await runHome();
  for (const [id, [metric, unit, ...values]] of Object.entries(meters))
    await home.push(id, 'interval', unit, intervals(FIRST, DAY, values), { metric });
  const dataset = async (name, query = '') => (await home.web('GET', `records/1/data/${name}?${SPAN}&${query}`)).body;
  const totalsOf = (data) => data.map(({ total }) => total);
  return {
    ...home,
    dataset,
    totals: async (name, query) => totalsOf((await dataset(name, query)).value[0].data),
    groups: async (name, query) =>
      Object.fromEntries((await dataset(name, query)).value[0].series.map(({ name, data }) => [name, totalsOf(data)])),
  };
}

const SOLAR_HOME = {
  grid: ['electricity_import', 'kWh', 6, 10],
  out: ['electricity_export', 'kWh', 3, 0],
  roof: ['solar_production', 'kWh', 5, 0],
  all: ['electricity_consumption', 'kWh', 8, 10],
  oven: ['electricity_submeter', 'kWh', 1, 1],
  boiler: ['gas', 'm³', 2, 1],
};

describe('datasets', () => {
  it('work out each energy figure, with no flow counted twice', async () => {
    const home = await homeWith(SOLAR_HOME);
    await home.api('PATCH', '/energyid/record', {
      emission_factors: { electricity: 0.25, naturalGas: 0.2 },
      conversions: [{ metric: 'gas', unit: 'm³', factor: 10 }],
    });
    expect(await home.dataset('energyUse')).toEqual({
      value: [
        {
          id: '/records/1/data/energyUse',
          name: 'energyUse',
          unit: 'kWh',
          data: [
            { timestamp: '2026-11-01T00:00:00+01:00', total: 28 },
            { timestamp: '2026-11-02T00:00:00+01:00', total: 20 },
          ],
        },
      ],
    });
    expect(await home.groups('energyUse', 'grouping=carrier')).toEqual({ electricity: [8, 10], naturalGas: [20, 10] });
    expect(await home.groups('energyEmissions', 'grouping=type')).toEqual({
      electric: [0.75, 2.5],
      nonElectric: [4, 2],
    });
    expect(await home.groups('energyProduction', 'grouping=meter&filter=electric')).toEqual({
      [(await home.meters())[2].ids.energyid]: [5, 0],
    });
    expect(await home.totals('energyGridOfftake', 'interval=month')).toEqual([46]);
    expect(await home.totals('energyGridInjection')).toEqual([3, 0]);
    expect(await home.totals('selfConsumption')).toEqual([2, 0]);
    expect(await home.totals('selfConsumptionRatio')).toEqual([40]);
    expect(await home.totals('selfSufficiency')).toEqual([2, 0]);
    expect(await home.totals('selfSufficiencyRatio', 'filter=electric')).toEqual([25, 0]);
    for (const filter of ['naturalGas', 'type:nonElectric', "carrier eq 'naturalGas'"])
      expect(await home.totals('energyUse', `filter=${filter}`)).toEqual([20, 10]);
  });

  it('give no emissions, and say why, until the factor of electricity is set', async () => {
    const home = await homeWith(SOLAR_HOME);
    expect(await home.dataset('energyEmissions')).toMatchObject({
      value: [{ data: [] }],
      warnings: [expect.stringContaining('factor of electricity')],
    });
    expect(await home.totals('energyEmissions', 'filter=naturalGas')).toEqual([3.8948, 1.9474]);
  });

  it('take the consumption where the grid import is unknown, and invent no self-sufficiency', async () => {
    const home = await homeWith({
      grid: ['electricity_import', 'kWh', 6],
      roof: ['solar_production', 'kWh', 5, 4, 3],
      all: ['electricity_consumption', 'kWh', 11, 9],
    });
    expect(await home.totals('energyUse')).toEqual([11, 9]);
    expect(await home.totals('selfSufficiency')).toEqual([5]);
  });

  it('leave out a second meter of one flow when the owner says so', async () => {
    const home = await homeWith({ sensor: ['electricity_import', 'kWh', 6], bill: ['electricity_import', 'kWh', 6.1] });
    expect((await home.api('PATCH', '/energyid/record', { excluded_meters: ['bill'] })).body.excluded_meters).toEqual([
      'bill',
    ]);
    expect(await home.totals('energyUse')).toEqual([6]);
  });

  it('work out water, waste and distance', async () => {
    const home = await homeWith({
      tap: ['water', 'gal', 100],
      butt: ['rainwater', 'L', 20],
      glass: ['glass_waste', 'kg', 2],
      peel: ['organic_waste', 'kg', 4],
      bags: ['residual_waste', 'count', 1],
      car: ['distance_by_car', 'mi', 10],
      bike: ['distance_by_bike', 'km', 4],
    });
    expect(await home.groups('waterUse', 'grouping=type')).toEqual({ drinkingWater: [378.5411784], rainwater: [20] });
    expect(await home.groups('distanceTravelled', 'grouping=vehicleType')).toEqual({ bike: [4], car: [16.09344] });
    expect(await home.dataset('solidWaste')).toMatchObject({
      value: [{ data: [] }],
      warnings: [expect.stringContaining('"bags" is in count')],
    });
    await home.api('PATCH', '/energyid/record', {
      conversions: [{ metric: 'residual_waste', unit: 'count', factor: 2 }],
    });
    expect(await home.groups('solidWaste', 'grouping=fraction&filter=recyclable,residual')).toEqual({
      glass: [2],
      residualWaste: [2],
    });
    expect(await home.totals('solidWasteRecovery')).toEqual([75]);
  });

  it('refuse what they do not have', async () => {
    const home = await homeWith(SOLAR_HOME);
    const paths = {
      [`records/1/data/happiness?${SPAN}`]: 404,
      [`records/2/data/energyUse?${SPAN}`]: 404,
      [`records/1/data/energyUse?${SPAN}&grouping=meter`]: 400,
      [`records/1/data/energyUse?${SPAN}&filter=glass`]: 400,
      [`records/1/data/energyUse?${SPAN}&interval=PT2M`]: 400,
      'records/1/data/energyUse?start=2026-02-30&end=2026-03-01': 400,
      'records/1/data/energyUse?start=2026-03-02&end=2026-03-01': 400,
      'records/1/data/energyUse?start=2000-01-01&end=2026-01-01&interval=PT5M': 400,
      'records/1/data/energyUse?start=0100-01-01&end=9999-12-31&interval=year': 200,
      'records/1/data/energyUse?start=9000-01-01&end=9000-01-02&interval=PT5M': 200,
      'records/1/analyses/peakPower?start=0100-01-01&end=9999-12-31': 200,
      'records/1/benchmark/energyUsePerGsm?year=2026&month=13': 400,
      'meters/grid/readings?nextRowKey=x': 400,
      'meters/grid/readings/%E0': 404,
      'groups/neighbours/records': 404,
      nothing: 404,
    };
    for (const [path, status] of Object.entries(paths)) expect((await home.web('GET', path)).status, path).toBe(status);
  });
});

describe('benchmarks', () => {
  it('give the daily average by area and by occupant, over the time that was measured', async () => {
    const home = await homeWith({ tap: ['water', 'L', 300, 500], butt: ['rainwater', 'L', 99] });
    await home.push('grid', 'interval', 'kWh', intervals(FIRST + 12 * HOUR, HOUR, repeat(60, 0.5)), {
      metric: 'electricity_import',
    });
    const ask = async (path) => (await home.web('GET', `records/EA-00000001/benchmark/${path}`)).body;
    expect(await ask('energyUsePerGsm?year=2026')).toMatchObject({
      value: null,
      warnings: ['Set the area on the record.'],
    });
    await home.api('PATCH', '/energyid/record', { area: 120, occupants: 4, emission_factors: { electricity: 0.5 } });
    expect(await ask('energyUsePerGsm?year=2026&month=11')).toEqual({
      name: 'energyUsePerGsm',
      unit: 'kWh',
      year: 2026,
      month: 11,
      value: 0.1,
      days: 2.5,
      benchmark: null,
    });
    const values = {
      'energyUsePerOccupant/electric?year=2026': 3,
      'energyUsePerOccupant/nonElectric?year=2026': null,
      'energyUsePerOccupant?year=2026&month=10': null,
      'energyEmissionsPerGsm?year=2026': 0.05,
      'energyEmissionsPerOccupant?year=2026': 1.5,
      'waterUsePerOccupant?year=2026': 100,
    };
    for (const [path, value] of Object.entries(values)) expect((await ask(path)).value, path).toBe(value);
  });

  it('give the peak of a month only where quarter-hours are known', async () => {
    const home = await homeWith({ bill: ['electricity_import', 'kWh', 24] });
    await home.push('grid', 'interval', 'kWh', intervals(FIRST, 15 * MINUTE, [0.2, 1.1, 0.4]), {
      metric: 'electricity_import',
    });
    const [{ series }] = (await home.web('GET', 'records/1/analyses/peakPower?start=2026-10-01&end=2026-12-01')).body
      .value;
    expect(series.map(({ data }) => data)).toEqual([
      [],
      [{ month: '2026-11-01T00:00:00+01:00', timestamp: '2026-11-01T00:15:00+01:00', total: 4.4 }],
    ]);
  });
});

describe('meters and readings', () => {
  it('are found in any letter case and with each kind of key, but not without one', async () => {
    const home = await homeWith({ tap: ['water', 'gal', 1], cell: ['battery_charge', 'kWh', 1] });
    const [tap, cell] = await home.meters();
    expect(cell.ids.energyid).toBeNull();
    for (const scheme of ['apiKey', 'apikey', 'device', 'bearer']) {
      const answer = await home.web('GET', `Meters/${tap.ids.energyid.toUpperCase()}/`, undefined, {
        headers: { Authorization: `${scheme} ${TOKEN}` },
      });
      expect(answer.body).toMatchObject({
        id: tap.ids.energyid,
        recordId: 1,
        metric: 'drinkingWaterImport',
        unit: 'l',
        multiplier: 1,
        theme: 'water',
      });
    }
    expect((await home.web('GET', 'records/1/meters', undefined, { token: null })).status).toBe(401);
  });

  it('come newest first, in pages that hold each once and add up to the ledger', async () => {
    const home = await runHome();
    await home.push('grid', 'interval', 'kWh', [{ start: FIRST - 400 * DAY, end: FIRST + DAY, value: 900 }], {
      metric: 'electricity_import',
    });
    await home.push('grid', 'interval', 'kWh', intervals(FIRST - 100 * HOUR, HOUR, repeat(100, 1)));
    const all = [];
    let key = '';
    do {
      const { body } = await home.web('GET', `meters/grid/readings?take=7&nextRowKey=${key}`);
      all.push(...body.readings);
      key = body.nextRowKey;
    } while (key);
    expect(all).toHaveLength(102);
    expect(all[1]).toMatchObject({ timestamp: '2026-10-31T23:00:00+01:00', value: 1, ignore: false });
    expect(all.reduce((sum, { value }) => sum + value, 0)).toBeCloseTo(900, 6);
    expect((await home.web('DELETE', `meters/grid/readings/${all[0].key}`)).status).toBe(400);
  });

  it('show 60 minutes of 0.02 gal as 1.2 gal, and a level as its mean', async () => {
    const home = await runHome();
    await home.push('tap', 'interval', 'gal', intervals(FIRST, MINUTE, repeat(60, 0.02)), { metric: 'water' });
    await home.push('hall', 'level', '°F', samples(FIRST, HOUR, [50, 68]), { metric: 'indoor_temperature' });
    const totals = async (path) => (await home.web('GET', path)).body.data.map(({ total }) => total);
    expect((await totals('meters/tap/data'))[0]).toBeCloseTo(1.2 * 3.785411784, 8);
    expect(await totals(`meters/tap/data?${SPAN}&interval=PT5M`)).toEqual(repeat(12, 0.378541178));
    expect(await totals(`meters/hall/data?${SPAN}`)).toEqual([15]);
  });

  it('name their interval, and their data its metric, total and time span', async () => {
    const home = await runHome();
    const steps = { a: MINUTE, b: 15 * MINUTE, c: HOUR, d: DAY };
    for (const [id, step] of Object.entries(steps))
      await home.push(id, 'interval', 'kWh', intervals(FIRST, step, [1, 2]), { metric: 'electricity_import' });
    const { body: meters } = await home.web('GET', 'records/1/meters');
    expect(meters.map(({ interval }) => interval)).toEqual(['PT5M', 'PT15M', 'PT1H', 'P1D']);
    expect((await home.web('GET', `meters/d/data?${SPAN}`)).body).toMatchObject({
      metric: 'electricityImport',
      total: 3,
      timespan: '2026-11-01T00:00:00+01:00/2026-11-04T00:00:00+01:00',
    });
  });

  it('can be entered, changed, ignored and removed by hand', async () => {
    const home = await runHome();
    const made = await home.web(
      'POST',
      'meters?recordId=1&displayName=Well&metric=groundwaterImport&unit=m3&readingType=counter&multiplier=0.1',
    );
    const path = `meters/${made.body.id}/readings`;
    expect((await home.web('GET', `${path}/latest`)).status).toBe(204);
    await home.web('POST', path, 'timestamp=2026-11-01T08%3A00%3A00%2B01%3A00&value=100');
    const { key } = (
      await home.web('POST', `${path}?timestamp=2026-11-02&value=103`, '', {
        headers: { 'Content-Type': 'application/json' },
      })
    ).body;
    expect(totalOf(home.ledger, 'well')).toBe(300);
    await home.web('PUT', `${path}/${key}/value?newValue=102`);
    expect(totalOf(home.ledger, 'well')).toBe(200);
    await home.web('PUT', `${path}/${key}/ignore?ignore=true`);
    expect(totalOf(home.ledger, 'well')).toBeNull();
    expect((await home.web('GET', `${path}/latest`)).body).toMatchObject({ key, value: 102, ignore: true });
    await home.web('PUT', `${path}/${key}/ignore?ignore=false`);
    expect(totalOf(home.ledger, 'well')).toBe(200);

    const { token } = await home.token('write');
    for (const target of [`${path}/${key}`, `meters/${made.body.id}`])
      expect((await home.web('DELETE', target, undefined, { token })).status).toBe(403);
    await home.web('DELETE', `${path}/${key}`);
    expect((await home.web('GET', path)).body.readings).toMatchObject([{ value: 100 }]);
    await home.web('DELETE', `meters/${made.body.id}`);
    expect(await home.meters()).toEqual([]);
  });
});
