import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runHub } from '../../support/hub.ts';
import { DEVICE, deviceOf, KEY, meterOf, SENSOR, totalIn, WITH_DEVICE } from '../../support/mysmartgrid-device.ts';

const MINUTE = 60_000;
const NOW = 1_700_002_800_000;
const START = NOW - 60 * MINUTE;
const start = (folder = undefined) => runHub(WITH_DEVICE, { now: () => NOW, folder });
const loggerOf = (hub) => deviceOf(hub, KEY, { 'User-Agent': 'vzlogger/0.8.10 (libcurl/7.88.1)' });

describe('an upload', () => {
  it("makes the sensor's meter, and is verified by the digest that the protocol gives", async () => {
    const hub = await start();
    const answer = await hub.request(
      'POST',
      `/sensor/${SENSOR}`,
      '{"measurements":[[1700000000,1000],[1700000060,1010]]}',
      {
        token: null,
        headers: { 'X-Version': '1.0', 'X-Digest': '00d5b3ce477ba4950f01112b67d8dc74f8d3aebd' },
      },
    );
    expect([answer.status, answer.body]).toEqual([200, { response: 'ok' }]);
    expect(await meterOf(hub)).toMatchObject({ id: 'sensor_b2b2b2b2', metric: 'electricity_consumption' });
    expect(await totalIn(hub, 'Wh')).toBe(10);
  });

  it('succeeds when it is sent twice, overlaps or is empty', async () => {
    const hub = await start();
    for (const values of [[100, 110], [100, 110], [null, 110, 120], []])
      expect((await deviceOf(hub).upload(START, values)).status).toBe(200);
    expect(await totalIn(hub, 'Wh')).toBe(20);
  });

  it('keeps the good points beside one from 1970, and reports that', async () => {
    const hub = await start();
    const measurements = [
      [START / 1000, 100],
      [12, 105],
      [START / 1000 + 60, 110],
    ];
    const answer = await deviceOf(hub).send('POST', `/sensor/${SENSOR}`, { measurements });
    expect(answer).toMatchObject({ status: 200, body: { response: 'ok', rejected: [{ index: 1 }] } });
    expect(await totalIn(hub, 'Wh')).toBe(10);
    expect((await hub.status((await meterOf(hub)).source)).reason).toContain('before 2000');
  });

  it("books a Flukso's unsigned wrap", async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [4294967290, 4, 14]);
    expect(await totalIn(hub, 'Wh')).toBe(20);
  });

  it('never gets a 500, whatever it holds', async () => {
    const hub = await start();
    const field = fc.constantFrom('key', 'device', 'function', 'unit', 'type', 'port', 'firmware', 'config', 'network');
    const fields = fc.dictionary(field, fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.string({ unit: 'binary' })));
    const time = fc.oneof(fc.double({ min: START / 1000, max: NOW / 1000 }), fc.double());
    const measurements = fc.array(fc.tuple(time, fc.oneof(fc.integer(), fc.double())));
    const body = fc.oneof(fields, fc.record({ config: fields }), fc.record({ measurements }), fc.jsonValue());
    const path = fc.constantFrom(`/sensor/${SENSOR}`, `/device/${DEVICE}`, '/event/105');
    await fc.assert(
      fc.asyncProperty(path, body, async (to, json) => {
        expect((await loggerOf(hub).send('POST', to, JSON.stringify(json))).status).toBeLessThan(500);
      }),
      { seed: 5, numRuns: 200 },
    );
  });

  it('goes to a meter that the owner made when it comes with a token', async () => {
    const hub = await start();
    const { ids } = (await hub.api('PUT', '/meters/tap', { name: 'Tap', metric: 'water' })).body;
    const measurements = [
      [START / 1000, 100],
      [START / 1000 + 60, 107],
    ];
    await hub.request('POST', `/sensor/${ids.mysmartgrid}`, { measurements });
    expect(await totalIn(hub, 'L', ids.mysmartgrid)).toBe(7);
  });
});

describe("vzlogger's count", () => {
  // A null is the reading that vzlogger keeps back after a start.
  const cases = [
    ['restarts', [225, 235, null, 10, 20], 30],
    ['restarts with no hole in its rhythm', [225, 235, 10, 20], 30],
    ['restarts after a short run, to more than half', [10, 20, 50, null, 30, 60, 90], 130],
    ['restarts, idles, and then passes its old count at once', [200, 235, null, 0, 0, 0, 300, 310], 345],
    ['restarts, creeps, and then passes its old count at once', [200, 235, null, 1, 2, 3, 400, 410], 445],
    ['restarts three times', [10, 20, 30, null, 10, 20, null, 10, 20, 30, null, 20, 40], 110],
    ['wraps to negative', [2147483630, 2147483640, -2147483646, -2147483636], 30],
    ['restarts while negative', [2147483640, -2147483646, -2147483636, null, 10, 20], 40],
    ['shows a meter that read 0 for a moment', [1000, 1010, -1234500, 1030, 1040], 40],
    ['dips', [5000, 5010, 4100, 5030, 5040], 40],
    ['dips deep', [500, 510, 40, 530, 540], 40],
    ['steps back by one after a lost upload', [5000, 5010, null, null, 5009, 5020], 20],
    ['starts with a value that it could not have sent', [1e300, null, 5, 15, 25], 20],
    ['spikes', [100, 110, 9110, 130, 140], 40],
    ['spikes before a lost upload', [100, 110, 9110, null, 140, 150], 50],
  ];

  it.each(cases)('%s', async (_name, values, expected) => {
    const hub = await start();
    const [whole, singly] = [SENSOR, 'c3'.repeat(16)];
    await loggerOf(hub).upload(START, values, whole);
    for (const [index, value] of values.entries()) await loggerOf(hub).upload(START + index * MINUTE, [value], singly);
    expect([await totalIn(hub, 'Wh', whole), await totalIn(hub, 'Wh', singly)]).toEqual([expected, expected]);
  });

  it('goes from -1 to 0 without a loss, after a restart of its own and one of ours', async () => {
    const first = await start();
    const days = 24 * 60 * MINUTE;
    await loggerOf(first).upload(START - 400 * days, [10, 20, 30, null, 10, 20]);
    // 2³² Wh in 358 days is a steady 500 kW, or a home whose scaler is a thousand times too large.
    const steps = Array.from({ length: 359 }, (_, day) => [
      (START - 399 * days + day * days) / 1000,
      ((day + 1) * 12e6) | 0,
    ]);
    await loggerOf(first).send('POST', `/sensor/${SENSOR}`, { measurements: steps.slice(0, 300) });
    await first.stop();
    const hub = await start(first.folder);
    await loggerOf(hub).send('POST', `/sensor/${SENSOR}`, { measurements: steps.slice(300) });
    expect(await totalIn(hub, 'Wh')).toBe(20 + 359 * 12e6);
  });

  it('gives the usage of all its runs, in any order of uploads and however often', async () => {
    const hub = await start();
    const run = fc.array(fc.integer({ min: 10, max: 19 }), { minLength: 2, maxLength: 8 });
    let number = 0;
    await fc.assert(
      fc.asyncProperty(
        fc.array(run, { minLength: 2, maxLength: 4 }),
        fc.infiniteStream(fc.nat()),
        async (runs, dice) => {
          const sensor = String(++number).padStart(32, 'e');
          const values = runs.flatMap((steps) => [
            null,
            ...steps.map((_, end) => steps.slice(0, end + 1).reduce((a, b) => a + b)),
          ]);
          const offsets = values.map((_, index) => index).filter((index) => index % 4 === 0);
          const shuffled = [...offsets, ...offsets]
            .map((offset) => [dice.next().value, offset])
            .sort(([a], [b]) => a - b);
          for (const [, offset] of shuffled)
            await loggerOf(hub).upload(START + offset * MINUTE, values.slice(offset, offset + 4), sensor);
          // When the very first step was used is not known.
          expect(await totalIn(hub, 'Wh', sensor)).toBe(
            runs
              .flat()
              .slice(1)
              .reduce((a, b) => a + b),
          );
        },
      ),
      { seed: 5, numRuns: 20 },
    );
  });
});

describe("a sensor's medium", () => {
  const setMedium = (hub, body) => hub.api('PUT', `/mysmartgrid/sensors/${SENSOR}`, body);

  it("comes from the device's configuration, and an unused port makes no meter", async () => {
    const hub = await start();
    await deviceOf(hub).configure({
      function: 'Boiler',
      type: 'gas',
      class: 'pulse',
      constant: '10',
      port: ['4'],
      enable: 1,
    });
    await deviceOf(hub).configure({ enable: 0 }, 'c3'.repeat(16));
    await deviceOf(hub).upload(START, [5000, 5030]);
    expect((await hub.api('GET', '/meters')).body.meters).toMatchObject([{ id: 'boiler', metric: 'gas' }]);
    expect(await totalIn(hub, 'm³')).toBe(0.03);
    expect((await deviceOf(hub).send('GET', `/sensor/${SENSOR}`)).body).toMatchObject([
      { config: { device: DEVICE, function: 'Boiler', type: 'gas', constant: 10, port: [4], unit: 'wh' } },
    ]);
    expect((await deviceOf(hub).send('GET', `/sensor/${'c3'.repeat(16)}`)).body[0].config.function).toBe('undefined');
  });

  it('is kWh for a sensor that is configured so', async () => {
    const hub = await start();
    await deviceOf(hub).configure({ unit: 'kWh' });
    await deviceOf(hub).upload(START, [12.5, 12.525]);
    expect(await totalIn(hub, 'Wh')).toBe(25);
  });

  it('can be set after readings came, again and again, and holds for earlier and later ones', async () => {
    const hub = await start();
    await loggerOf(hub).upload(START, [10, 20, 50, null, 30, 60]);
    await hub.api('PUT', '/meters/sensor_b2b2b2b2', { name: 'Garden', metric: 'electricity_consumption' });
    expect((await hub.api('GET', '/mysmartgrid/sensors')).body.sensors).toMatchObject([
      { medium_set_by: null, unit: 'Wh' },
    ]);
    expect((await setMedium(hub, { metric: 'water' })).body).toMatchObject({ unit: 'L', medium_set_by: 'owner' });
    expect(await meterOf(hub)).toMatchObject({ id: 'sensor_b2b2b2b2', name: 'Garden', metric: 'water', unit: 'L' });
    expect(await totalIn(hub, 'L')).toBe(100);
    await loggerOf(hub).upload(START + 6 * MINUTE, [90]);
    expect(await totalIn(hub, 'L')).toBe(130);
    await setMedium(hub, { metric: 'gas' });
    expect(await totalIn(hub, 'm³')).toBe(0.13);
    await setMedium(hub, { metric: 'water', unit: 'gal' });
    expect(await totalIn(hub, 'gal')).toBe(130);
    await setMedium(hub, { metric: 'solar_production' });
    await loggerOf(hub).configure({ type: 'gas' });
    await loggerOf(hub).upload(START + 7 * MINUTE, [100]);
    expect([(await meterOf(hub)).metric, await totalIn(hub, 'Wh')]).toEqual(['solar_production', 140]);
  });

  it('is refused, with nothing lost, if it cannot hold the readings', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [5_000_000, 5_000_010]);
    const bodies = [
      { metric: 'water', unit: 'kWh' },
      { metric: 'water', unit: 'm³' },
      { metric: 'gas', unit: 'W' },
      { metric: 'temperature' },
    ];
    const statuses = [];
    for (const body of bodies) statuses.push((await setMedium(hub, body)).status);
    expect(statuses).toEqual([400, 400, 400, 409]);
    expect(await totalIn(hub, 'Wh')).toBe(10);
  });

  it('turns from Wh into litres with its meter while it uploads, and stays so after a restart', async () => {
    const hub = await start();
    await loggerOf(hub).upload(START, [100, 130, 145]);
    const changed = await hub.api('PUT', '/meters/sensor_b2b2b2b2', { name: 'Garden', metric: 'water' });
    expect(changed.body).toMatchObject({ name: 'Garden', metric: 'water', unit: 'L', ids: { neurio: null } });
    await loggerOf(hub).upload(START + 3 * MINUTE, [165]);
    await hub.stop();

    const again = await start(hub.folder);
    await loggerOf(again).upload(START + 4 * MINUTE, [170]);
    const query = { bucket: 'minute', unit: 'L' };
    expect(await again.usage('sensor_b2b2b2b2', START, START + 4 * MINUTE, query)).toEqual([30, 15, 20, 5]);
    expect((await again.api('GET', '/meters')).body.meters).toHaveLength(1);
  });

  it('stays as it was when a change of its meter is refused', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [100, 1000]);
    const change = { name: 'Garden', metric: 'water', unit: 'kWh' };
    expect((await hub.api('PUT', '/meters/sensor_b2b2b2b2', change)).status).toBe(400);
    await deviceOf(hub).upload(START + 2 * MINUTE, [1000]);
    expect(await meterOf(hub)).toMatchObject({ metric: 'electricity_consumption', unit: 'kWh' });
    expect((await hub.api('GET', '/mysmartgrid/sensors')).body.sensors).toMatchObject([
      { medium_set_by: null, unit: 'Wh' },
    ]);
    expect(await totalIn(hub, 'Wh')).toBe(900);
  });

  it('keeps deleted spans and stated restarts when its unit changes', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [100, 110, 120, 130, 140, 150, 160]);
    const meter = hub.ledger.meters.get('sensor_b2b2b2b2');
    hub.ledger.erase(meter, { start: START + MINUTE, end: START + 3 * MINUTE });
    hub.ledger.mark(meter, START + 5 * MINUTE, 'restart');
    const before = await totalIn(hub, 'Wh');
    await hub.api('PUT', '/meters/sensor_b2b2b2b2', { name: 'Garden', metric: 'water' });
    // 10, two deleted minutes, 10, 150 since the restart, and 10.
    expect([before, await totalIn(hub, 'L')]).toEqual([180, 180]);
  });

  it("is the grid's, with export, when its device says that it reads a smart meter's port", async () => {
    const hub = await start();
    await deviceOf(hub).configure({ type: 'electricity', class: 'cosem' });
    await deviceOf(hub).upload(START, [10, 30, -20]);
    const usage = (id) => hub.usage(id, START, NOW, { bucket: 'all', unit: 'Wh' });
    expect([await usage('sensor_b2b2b2b2'), await usage('sensor_b2b2b2b2_export')]).toEqual([[20], [50]]);
  });

  it('is litres when the owner calls the meter itself gas', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [100, 130]);
    await hub.api('PUT', '/meters/sensor_b2b2b2b2', { name: 'Gas', metric: 'gas' });
    expect(await totalIn(hub, 'L')).toBe(30);
  });

  it('corrects a guess when the device names it late, but leaves history alone when a port is put to another use', async () => {
    const hub = await start();
    await deviceOf(hub).upload(START, [100, 130]);
    await deviceOf(hub).configure({ type: 'water' });
    expect(await totalIn(hub, 'L')).toBe(30);
    await deviceOf(hub).configure({ type: 'electricity', function: 'Oven' });
    await deviceOf(hub).upload(START + 2 * MINUTE, [130, 135]);
    expect(await totalIn(hub, 'Wh')).toBe(5);
    expect(await hub.usage('sensor_b2b2b2b2', START, NOW, { bucket: 'all', unit: 'L' })).toEqual([30]);
  });
});
