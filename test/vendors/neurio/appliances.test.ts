import { expect, it } from 'vitest';
import { Appliances } from '../../../src/appliances/appliances.ts';
import { Ledger } from '../../../src/ledger/ledger.ts';
import { DAY, HOUR, MINUTE } from '../../../src/metering/time.ts';
import { tempFolder } from '../../support/folders.ts';
import { runHub } from '../../support/hub.ts';
import { addMeter, at, intervals, repeat } from '../../support/ledger.ts';

const T = at('2026-06-09T00:00Z');
const NOW = T + 2 * DAY;
const iso = (time) => new Date(time).toISOString();

/** Two days of 24 kWh, with a fridge that runs half of each hour and a dryer that runs once, across a midnight. */
async function serveHome() {
  const folder = tempFolder();
  let now = T;
  const ledger = Ledger.open(folder, () => NOW);
  const meter = addMeter(ledger, 'home', { metric: 'electricity_consumption' });
  ledger.record('home', { kind: 'interval', unit: 'kWh', readings: intervals(T, HOUR, repeat(48, 1)) });
  const appliances = new Appliances(ledger, () => now);
  const run = (name, start, minutes, averagePower) => {
    now = start + minutes * MINUTE;
    const cycle = { start, end: now, energy: averagePower * minutes * 60 };
    const event = {
      ...cycle,
      id: `${name}-${(start - T) / HOUR}`,
      status: 'complete',
      averagePower,
      cycleCount: 1,
      lastCycle: cycle,
    };
    appliances.importFromCloud(meter, { id: `${name}-id`, name, tags: ['Laundry room'] }, [event]);
  };
  ledger.transaction(() => {
    for (let hour = 0; hour < 48; hour++) run('refrigerator', T + hour * HOUR, 30, 100);
    run('dryer', T + 23.5 * HOUR, 60, 2400);
  });
  ledger.close();

  const hub = await runHub({}, { folder, now: () => NOW });
  const get = async (path, query = {}) => (await hub.request('GET', `/v1${path}?${new URLSearchParams(query)}`)).body;
  const [{ id: locationId, sensors }] = (await get('/users/current')).locations;
  return { get, locationId, sensorId: sensors[0].id };
}

it('lists the appliances of a location, and gives one by its id', async () => {
  const { get, locationId } = await serveHome();
  expect((await get('/appliances', { locationId })).map(({ id }) => id)).toEqual(['refrigerator-id', 'dryer-id']);
  expect(await get('/appliances/dryer-id')).toMatchObject({
    name: 'dryer',
    label: '',
    tags: ['Laundry room'],
    locationId,
  });
  expect([(await get('/appliances/none')).status, (await get('/appliances', { locationId: 'none' })).status]).toEqual([
    404, 404,
  ]);
  expect(await get('/appliances')).toEqual({
    code: 'missing_parameter',
    message: expect.stringContaining('locationId'),
  });
});

it('filters and pages events', async () => {
  const { get, locationId, sensorId } = await serveHome();
  const day = { start: iso(T), end: iso(T + DAY) };
  const ids = async (query) => (await get('/appliances/events', query)).map(({ id }) => id);
  expect(await get('/appliances/events', { locationId, ...day })).toMatchObject([
    {
      appliance: { id: 'dryer-id' },
      status: 'complete',
      start: '2026-06-09T23:30:00.000Z',
      end: '2026-06-10T00:30:00.000Z',
      energy: 8_640_000,
      averagePower: 2400,
      cycleCount: 1,
      isConfirmed: true,
      lastCycle: { sensorId, averagePower: 2400 },
    },
  ]);
  expect(await ids({ locationId, ...day, minPower: 100 })).toEqual(['dryer-23.5']);
  expect(await ids({ locationId, ...day, minPower: 99 })).toHaveLength(10);
  expect(
    await get('/appliances/events', { applianceId: 'refrigerator-id', ...day, minPower: 0, perPage: 23, page: 2 }),
  ).toMatchObject([{ id: 'refrigerator-23', precedingEventId: 'refrigerator-22' }]);
  expect(await ids({ locationId, since: iso(NOW - 2 * HOUR), minPower: 0 })).toEqual([
    'refrigerator-46',
    'refrigerator-47',
  ]);
});

it('sums stats by day in a zone, or over the whole range', async () => {
  const { get, locationId } = await serveHome();
  const range = { locationId, start: iso(T), end: iso(NOW) };
  const rows = async (query) =>
    (await get('/appliances/stats', { ...range, ...query })).map((row) => [
      row.appliance.name,
      row.energy / 3.6e6,
      row.eventCount,
      row.timeOn,
      row.usagePercentage,
    ]);
  expect(await rows()).toEqual([
    ['dryer', 1.2, 1, 1800, 5],
    ['dryer', 1.2, 0, 1800, 5],
  ]);
  expect(await rows({ timezone: 'America/Vancouver' })).toEqual([['dryer', 2.4, 1, 3600, 10]]);
  expect(await rows({ granularity: 'unknown', minPower: 0, excludedType: 'dryer' })).toEqual([
    ['refrigerator', 2.4, 48, 86_400, 5],
  ]);
  expect(await get('/appliances/stats', { ...range, applianceId: 'dryer-id', granularity: 'months' })).toMatchObject([
    { averagePower: 2400, lastEvent: { id: 'dryer-23.5' } },
  ]);
});

it("keeps to Neurio's range limits", async () => {
  const { get, locationId } = await serveHome();
  const faults = await Promise.all([
    get('/appliances/events', { locationId, start: iso(T), end: iso(T + DAY + 1) }),
    get('/appliances/events', { locationId, since: iso(T) }),
    get('/appliances/stats', { locationId, start: iso(T), end: '2026-07-09T00:00:01Z' }),
    get('/appliances/stats', { locationId, start: iso(T), end: iso(NOW), granularity: 'years' }),
  ]);
  expect(faults.map(({ status, errors }) => [status, errors[0].field])).toEqual([
    [400, 'end'],
    [400, 'since'],
    [400, 'end'],
    [400, 'granularity'],
  ]);
});
