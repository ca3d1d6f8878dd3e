import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { zoneNamed } from '../../src/metering/zone.ts';
import { feed, lines, times, workbook } from '../imports/support.ts';
import { startProduct } from '../support/product.ts';

const START = Date.parse('2015-01-01T00:00+01:00');
const QUARTER = 900_000;
const COUNT = 3653 * 96;
const ZONE = 'Europe/Brussels';

const wh = (index) => (index * 7919) % 900;
const wall = (index) => zoneNamed(ZONE).wallTime(START + index * QUARTER);
const local = (index) => new Date(wall(index)).toISOString().replace(/(\d+)-(\d+)-(\d+)T(.{8}).*/, '$3/$2/$1;$4');
const kwh = (index) => (wh(index) / 1000).toFixed(3).replace('.', ',');

const FILES = {
  CSV: () =>
    lines(
      'Date;Start time;Import (kWh);Export (kWh)',
      times(COUNT, (index) => `${local(index)};${kwh(index)};${kwh(index + 1)}`),
    ),
  'CSV, a wide row for each direction': () =>
    lines(
      'From (date);From (time);Until (date);Until (time);EAN code;Meter;Meter type;Register;Volume;Unit;Validation status',
      times(COUNT, (index) =>
        ['Offtake', 'Injection']
          .map(
            (flow) =>
              `${local(index)};${local(index + 1)};="541400000000000001";1SAG11;Digital meter;${flow} ${index % 96 < 28 ? 'Night' : 'Day'};${kwh(index)};kWh;Read`,
          )
          .join('\n'),
      ),
    ),
  'Green Button, with costs': () =>
    feed([
      {
        uom: 72,
        currency: 978,
        readings: times(COUNT, (index) => [START + index * QUARTER, 900, wh(index), 30 * wh(index)]),
      },
    ]),
  xlsx: () =>
    workbook({
      Sheet1: [
        ['Start', 'Usage (kWh)'],
        ...times(COUNT, (index) => [{ stamp: 25_569 + wall(index) / 86_400_000 }, wh(index) / 1000]),
      ],
    }),
};

it.each(Object.keys(FILES))('imports ten years of quarter-hours as %s, and goes on answering', async (name) => {
  const file = Buffer.from(FILES[name]());
  const { api, child } = await startProduct({ timezone: ZONE });
  const began = performance.now();
  let took = 0;
  const answer = api('POST', '/imports', file).finally(() => {
    took = performance.now() - began;
  });
  const waits = [];
  while (!took) {
    const asked = performance.now();
    expect((await api('GET', '/meters')).status).toBe(200);
    waits.push(performance.now() - asked);
    await pause(50);
  }
  const peak = Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;
  const [user, system] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(' ').slice(13, 15).map(Number);
  waits.sort((a, b) => a - b);
  console.log(
    `${name}: ${(file.length / 1e6).toFixed(0)} MB in ${(took / 1000).toFixed(1)} s (${((user + system) / 100).toFixed(1)} s of CPU since start), peak ${peak.toFixed(0)} MB; ` +
      `other requests waited ${waits[waits.length >> 1].toFixed(0)} ms (median), ${waits.at(-1).toFixed(0)} ms at most`,
  );
  const total = times(COUNT, wh).reduce((sum, value) => sum + value) / 1000;
  expect((await answer).body).toMatchObject({ skipped: [] });
  expect((await answer).body.series[0]).toMatchObject({ intervals: COUNT, total });
  expect(peak).toBeLessThan(250);
});
