import { describe, expect, it } from 'vitest';
import { convert } from '../../src/metering/units.ts';
import { dial, HOURS, kwh, sumOf, tableOf } from './house.ts';
import { lines, openImporter, summary, times, two } from './support.ts';

// Headers such as "Aaa" stand for a language that Meterhouse has no words of.
const all = (field) => sumOf(field);
/** Meter readings at the start of each hour leave out the last. */
const risen = (field) => sumOf(field, HOURS.slice(0, -1));
const comma = (wh) => kwh(wh).replace('.', ',');
const isDay = ({ hour }) => hour >= 7 && hour < 23;
const sinceMidnight = (field, index) => sumOf(field, HOURS.slice(index - (index % 24), index));

/** A name, a file, the Wh of each series in order, and what the doubts are about. */
const CASES = [
  [
    'a difference beside its terms, of which one flows by day',
    tableOf('Ttt,Aaa kWh,Bbb kWh,Ccc kWh', (h) => `${h.time},${kwh(h.in - h.out)},${kwh(h.in)},${kwh(h.out)}`),
    { import: all('in'), export: all('out') },
    ['metric'],
  ],
  [
    'a sum beside its tariffs',
    tableOf(
      'Ttt,Aaa kWh,Bbb kWh,Ccc kWh',
      (h) => `${h.time},${kwh(isDay(h) * h.house)},${kwh(!isDay(h) * h.house)},${kwh(h.house)}`,
    ),
    { import: all('house') },
  ],
  [
    'tariffs that take turns',
    tableOf('Ttt,Aaa kWh,Bbb kWh', (h) => `${h.time},${kwh(isDay(h) * h.house)},${kwh(!isDay(h) * h.house)}`),
    { import: all('house') },
    ['metric'],
  ],
  [
    'a column that holds its circuits',
    tableOf('Ttt,Aaa kWh,Bbb kWh,Ccc kWh', (h) => `${h.time},${kwh(h.dryer)},${kwh(h.house)},${kwh(h.fridge)}`),
    [
      ['submeter', all('dryer')],
      ['import', all('house')],
      ['submeter', all('fridge')],
    ],
    ['metric'],
  ],
  [
    'ids, a row number, a cost and a temperature beside amounts without a unit',
    tableOf(
      'Iii;Nnn;Ttt;Aaa;Ccc',
      (h, i) => `643000000000000001;${i + 1};${h.time};${comma(h.house)};${comma(h.house * 0.3)}`,
    ),
    { import: all('house') },
    ['unit'],
  ],
  [
    'readings beside their rise, which ends at the time',
    tableOf('Ttt,Aaa kWh,Bbb kWh', (h, i) => `${h.next},${dial('house', i + 1)},${kwh(h.house)}`),
    { import: all('house') },
  ],
  [
    'energy beside its power',
    tableOf('Ttt,Aaa kWh,Bbb W', (h) => `${h.time},${kwh(h.house)},${h.house}`),
    { import: all('house') },
  ],
  [
    'readings that nothing calls so',
    tableOf('Ttt,Aaa kWh', (h, i) => `${h.time},${dial('house', i, 0)}`),
    { import: risen('house') },
  ],
  [
    "an inverter's log with the yield of the day and of its life",
    tableOf(
      'Time,Vpv1(V),Ipv1(A),Ppv(W),Pac(W),Fac(Hz),Eac today(kWh),Eac total(kWh)',
      (h, i) =>
        `${h.time},${h.solar ? 310 : 0},${kwh(h.solar * 3)},${h.solar + 20},${h.solar},50.0${i % 7},${kwh(sinceMidnight('solar', i))},${dial('solar', i)}`,
    ),
    { solar_production: risen('solar') },
  ],
  [
    'a yield that starts anew each day',
    tableOf('Time,Daily yield (kWh)', (h, i) => `${h.time},${kwh(sinceMidnight('solar', i))}`),
    { solar_production: risen('solar') },
  ],
  [
    'one column that flows only by day',
    tableOf('Ttt,Aaa (Wh)', (h) => `${h.time},${h.solar}`),
    { solar_production: all('solar') },
    ['metric'],
  ],
  [
    '"consumption" that flows only by day',
    tableOf('Datum;Verbrauch (kWh)', (h) => `${h.time};${comma(h.out)}`),
    { export: all('out') },
    ['metric'],
  ],
  [
    '"solar" that flows at night',
    tableOf('Time,Solar (Wh)', (h) => `${h.time},${h.house}`),
    { solar_production: all('house') },
    ['metric'],
  ],
  [
    'a grid whose positive values are fed in',
    tableOf('Time,Grid (Wh)', (h) => `${h.time},${h.out - h.in}`),
    { import: all('in'), export: all('out') },
    ['metric'],
  ],
  [
    'production beside import and export',
    tableOf('Time,Aaa (Wh),Import (Wh),Export (Wh)', (h) => `${h.time},${h.solar},${h.in},${h.out}`),
    { solar_production: all('solar'), import: all('in'), export: all('out') },
    ['metric'],
  ],
  [
    'consumption beside import and export',
    tableOf('Time,Aaa (Wh),Import (Wh),Export (Wh)', (h) => `${h.time},${h.house},${h.in},${h.out}`),
    { consumption: all('house'), import: all('in'), export: all('out') },
    ['metric'],
  ],
  [
    'labels that are not understood, one section after the other',
    lines(
      'Ttt;Aaa kWh;Lll;Qqq',
      ['in', 'out'].flatMap((way) =>
        HOURS.map((h, i) => `${h.time};${comma(h[way])};${way === 'in' ? 'xx' : 'yy'};${i % 9 ? 'ok' : 'zz'}`),
      ),
    ),
    { import: all('in'), export: all('out') },
    ['metric'],
  ],
  [
    'two times that follow each other',
    tableOf('Aaa;Bbb;KWH 60', (h) => `${h.time};${h.next};${comma(h.house)}`),
    { import: all('house') },
  ],
  [
    'numbered hours',
    tableOf('Ddd;Hhh;Aaa kWh', (h) => `${h.day};${h.hour + 1};${comma(h.house)}`),
    { import: all('house') },
  ],
  [
    'Unix times',
    tableOf('Ttt,Aaa Wh', (h) => `${Date.parse(`${h.time}+02:00`) / 1000},${h.house}`),
    { import: all('house') },
  ],
  [
    'a time with its offset beside its parts',
    tableOf('kWh,start,date,time', (h) => {
      const utc = new Date(`${h.time}+02:00`).toISOString();
      return `${kwh(h.house)},${utc},${utc.slice(0, 10)},${utc.slice(11, 16)}`;
    }),
    { import: all('house') },
  ],
  [
    'a meter number for a header',
    tableOf('Datum;40012345', (h) => `${h.time};${h.house}`),
    { import: all('house') },
    ['unit'],
  ],
  [
    'no header, and several columns',
    lines(HOURS.map((h) => `A1,${h.time},${kwh(h.house)},ok`)),
    { import: all('house') },
    ['unit'],
  ],
  [
    'Wh that are called kWh',
    tableOf('Time,Usage (kWh)', (h) => `${h.time},${h.house}`),
    { import: 1000 * all('house') },
    ['amount'],
  ],
  [
    'the legs of the mains, with circuits',
    tableOf('Time,Mains_A (kWh),Mains_B (kWh),Dryer (kWh),Circuit_5 (kWh)', (h) =>
      [h.time, ...[h.house - h.fridge - 100, h.fridge + 100, h.dryer, h.fridge].map(kwh)].join(),
    ),
    [
      ['import', all('house')],
      ['submeter', all('dryer')],
      ['submeter', all('fridge')],
    ],
  ],
  [
    'a row for the mains, the panels and each device',
    tableOf('DateTime,Device ID,Name,Device Type,Avg Wattage,kWh', (h) =>
      [
        ['mains', 'Total Usage', '', h.house],
        ['solar', 'Solar Production', '', -h.solar],
        ['63ac628e', 'Fridge', 'Fridge', h.fridge],
      ].map(([id, name, type, wh]) => `${h.time},${id},${name},${type},${wh},${kwh(wh)}`),
    ),
    { import: all('house'), solar_production: all('solar'), submeter: all('fridge') },
  ],
  [
    "an inverter's portal in German",
    tableOf(
      [
        'Datum und Uhrzeit,Gesamt Erzeugung,Gesamt Verbrauch,Eigenverbrauch,Energie ins Netz eingespeist,Energie vom Netz bezogen',
        '[dd.MM.yyyy HH:mm],[Wh],[Wh],[Wh],[Wh],[Wh]',
      ],
      (h) => [h.time, h.solar, h.house, h.self, h.out, h.in].join(),
    ),
    { solar_production: all('solar'), consumption: all('house'), export: all('out'), import: all('in') },
  ],
  [
    'Polish labels, with hours up to 24:00',
    tableOf('Data; Wartość kWh;Rodzaj', (h) => [
      `${h.day} ${h.hour + 1}:00;${comma(h.in)};pobór`,
      `${h.day} ${h.hour + 1}:00;${comma(h.out)};oddanie`,
      `${h.day} ${h.hour + 1}:00;${comma(h.in)};pobrana po zbilansowaniu`,
    ]),
    { import: all('in'), export: all('out') },
  ],
  [
    'Czech tables side by side',
    tableOf(
      'Datum;+A/123 [kW];Status;Datum;-A/123 [kW];Status',
      (h) => `${h.next};${comma(h.in)};OK;${h.next};${comma(h.out)};OK`,
    ),
    { import: all('in'), export: all('out') },
  ],
  [
    'Hungarian groups of a label, a value and a unit',
    tableOf('POD;Időbélyeg;Változó;Érték;Mértékegység;Változó;Érték;Mértékegység', (h) =>
      [
        `HU0001;${h.day.replaceAll('-', '.')}. ${two(h.hour)}:00`,
        `'+A';${comma(h.in)};kWh`,
        `'-A';${comma(h.out)};kWh`,
      ].join(';'),
    ),
    { import: all('in'), export: all('out') },
  ],
  [
    'Japanese',
    tableOf(
      '日時,買電量(kWh),売電量(kWh)',
      (h) => `2025年6月${h.day.slice(8)}日 ${h.hour}:00,${kwh(h.in)},${kwh(h.out)}`,
    ),
    { import: all('in'), export: all('out') },
  ],
  [
    'Spanish month names',
    tableOf('Fecha;Consumo (Wh)', (h) => `${h.day.slice(8)} de junio de 2025 ${two(h.hour)}:00;${h.house}`),
    { import: all('house') },
  ],
  [
    'an Australian retailer, with an idle register beside the amounts',
    tableOf(
      'NMI,DeviceNumber,DeviceType,RegisterCode,RateTypeDescription,StartDate,EndDate,ProfileReadValue,RegisterReadValue,QualityFlag',
      (h) =>
        [
          ['E1,Generalusage', h.in],
          ['B1,Solar', h.out],
        ].map(
          ([label, wh]) =>
            `4100000001,7001,COMMS4D,7001#${label},${h.time}:00,${h.time.slice(0, 14)}59:59,${kwh(wh)},0,A`,
        ),
    ),
    { import: all('in'), export: all('out') },
    ['unit'],
  ],
  [
    "Home Assistant's history of several sensors",
    lines(
      'entity_id,state,last_changed',
      [
        ['grid_import_energy', 'in'],
        ['solar_energy', 'solar'],
        ['fridge_energy', 'fridge'],
        ['fridge_voltage', 'gas'],
      ].flatMap(([name, field]) =>
        HOURS.map((h, i) => `sensor.${name},${dial(field, i)},${new Date(`${h.time}+02:00`).toISOString()}`),
      ),
    ),
    { import: risen('in'), solar_production: risen('solar'), submeter: risen('fridge') },
    ['unit'],
  ],
  [
    'a production meter that creeps back at night',
    tableOf(
      'Time,Generation (kWh)',
      (h, i) => `${h.time},${dial('solar', i, 4_000_000 - (h.solar || i > 68 ? 0 : i % 2))}`,
    ),
    { solar_production: risen('solar') },
  ],
  [
    'times in UTC that do not say so',
    tableOf('Time,Usage (Wh)', (h) => `${new Date(`${h.time}+02:00`).toISOString().slice(0, 16)},${h.house}`),
    { import: all('house') },
    ['clock'],
  ],
  [
    'a flag, and a total in another language',
    `${tableOf('Ttt,Fff,Aaa', (h, i) => `${h.time},${Number(i % 5 === 0)},${kwh(h.house)}`)}Jumla,,${kwh(all('house'))}`,
    { import: all('house') },
    ['unit'],
  ],
  [
    "a day's total in each of its rows",
    tableOf(
      'Time,Hourly Total (kWh),Daily Total (kWh)',
      (h) =>
        `${h.time},${kwh(h.house)},${kwh(
          sumOf(
            'house',
            HOURS.filter(({ day }) => day === h.day),
          ),
        )}`,
    ),
    { import: all('house') },
  ],
  [
    "a column that completes the home's balance",
    tableOf('Time,Solar (Wh),Consumption (Wh),Export (Wh),Aaa (Wh)', (h) =>
      [h.time, h.solar, h.house, h.out, h.in].join(),
    ),
    { solar_production: all('solar'), consumption: all('house'), export: all('out'), import: all('in') },
  ],
  [
    'consumption that goes on during export',
    tableOf('Time,Solar (Wh),Consumption (Wh),Export (Wh)', (h) => [h.time, h.solar, h.house, h.out].join()),
    { solar_production: all('solar'), consumption: all('house'), export: all('out') },
    ['metric'],
  ],
  [
    'consumption that stops during export',
    tableOf('Time,Solar (Wh),Consumption (Wh),Export (Wh)', (h) => [h.time, h.solar, h.in, h.out].join()),
    { solar_production: all('solar'), import: all('in'), export: all('out') },
  ],
  [
    'four numbered tariffs of one direction',
    tableOf(`Time,${times(4, (n) => `Import T${n + 1} (kWh)`)}`, (h, i) =>
      [h.time, ...['in', 'dryer', 'fridge', 'gas'].map((field) => dial(field, i))].join(),
    ),
    { import: risen('in') + risen('dryer') + risen('fridge') + risen('gas') },
  ],
  [
    'numbered hours with a decimal point',
    tableOf('Ddd,Hhh,Aaa kWh', (h) => `${h.day},${h.hour + 1}.0,${kwh(h.house)}`),
    { import: all('house') },
  ],
  [
    'thousands beside whole hundreds',
    tableOf('Fecha;Consumo Wh', (h) => `${h.time};${h.house.toLocaleString('en-US')}`),
    { import: all('house') },
    ['decimal'],
  ],
  [
    'a column for each half hour, as 0.5',
    lines(
      `Date,${times(48, (half) => half / 2)}`,
      times(
        3,
        (day) =>
          `${HOURS[24 * day].day},${HOURS.slice(24 * day, 24 * day + 24).map((h) => [h.house - h.fridge, h.fridge])}`,
      ),
    ),
    { import: all('house') },
    ['unit'],
  ],
];

describe('three days of a house are read rightly, and again by the reported layout, from', () => {
  it.each(CASES.map(([name, ...rest]) => [name, rest]))('%s', async (_, [file, expected, doubts = []]) => {
    const { take } = openImporter('Europe/Berlin');
    const report = await take(file, { dry_run: 'true' });
    expect(
      report.series.map(({ metric, total, unit }) => [
        metric.replace('electricity_', ''),
        Math.round(convert(total, unit, 'Wh')),
      ]),
    ).toEqual(Array.isArray(expected) ? expected : Object.entries(expected));
    expect(new Set(report.series.map(({ start }) => start))).toEqual(new Set(['2025-06-14T00:00:00+02:00']));
    expect([...new Set(report.doubts.map(({ about }) => about))]).toEqual(doubts);

    const again = await take(file, { dry_run: 'true', layout: JSON.stringify(report.layout) });
    expect([summary(again), again.series.map(({ key }) => key)]).toEqual([
      summary(report),
      report.series.map(({ key }) => key),
    ]);
    expect(again.doubts.filter(({ about }) => about !== 'amount')).toEqual([]);
  });
});

describe('a doubt is raised', () => {
  const doubtsOf = async (file, settings = {}) =>
    (await openImporter('Europe/Berlin').take(file, { dry_run: 'true', ...settings })).doubts.map(({ about }) => about);
  const months = (header, value) =>
    lines(
      header,
      times(12, (month) => `2025-${two(month + 1)},${value(month)}`),
    );
  const summer = (month) => [90, 150, 300, 450, 560, 600, 580, 500, 380, 220, 100, 70][month];

  it.each([
    ['for months that follow the sun', months('Month,Energy (kWh)', summer), ['metric']],
    ['for days under a header that is not understood', 'Date,Aaa (kWh)\n2025-06-14,7\n2025-06-15,4', ['metric']],
    [
      'for amounts at uneven times',
      lines(
        'Time,Usage (kWh)',
        HOURS.filter((h) => h.gas % 3).map((h) => `${h.time.slice(0, 14)}${two(h.gas % 60)},${kwh(h.house)}`),
      ),
      ['times'],
    ],
    [
      'for one reading among amounts',
      tableOf('Time,Usage (kWh)', (h, i) => `${h.time},${i === 9 ? 900 : kwh(h.house)}`),
      ['amount'],
    ],
    [
      'for one day whose date has two readings',
      lines(
        'Time,Usage (kWh)',
        HOURS.slice(0, 24).map((h) => `03/04/2025 ${h.hour}:00,${kwh(h.house)}`),
      ),
      ['dates'],
    ],
    ['for a few bad rows in a short file', 'Date,Usage (kWh)\n2025-06-14,7\n2025-06-15,x\n2025-06-16,4', ['skipped']],
  ])('%s', async (_, file, expected) => {
    expect(await doubtsOf(file)).toEqual(expected);
  });

  it('still for a column when the owner has only said what another is', async () => {
    const file = tableOf('Ttt,Aaa,Bbb', (h) => `${h.time},${kwh(h.house)},${kwh(h.gas)}`);
    const layout = JSON.stringify({ tables: [{ columns: [{ column: 3, metric: 'gas', unit: 'm³' }] }] });
    expect(await doubtsOf(file, { layout })).toEqual(['unit']);
  });

  it('no more once the option that it names is given', async () => {
    expect(await doubtsOf(months('Month,Energy (kWh)', summer), { metric: 'solar_production' })).toEqual([]);
  });

  it('not in place of asking for the unit of what may be gas', async () => {
    await expect(doubtsOf(months('Month,Usage', (month) => summer((month + 6) % 12)))).rejects.toMatchObject({
      field: 'unit',
    });
  });
});
