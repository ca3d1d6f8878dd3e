import { describe, expect, it } from 'vitest';
import { openImporter } from './support.ts';

/** Each series as its metric and total. */
const totals = async (file, settings = {}) =>
  (await openImporter().take(file, settings)).series
    .map(({ metric, total }) => `${metric.replace('electricity_', '')} ${total}`)
    .join(', ');

describe('usage is counted once, in its direction,', () => {
  it.each([
    ['with a year below its months', 'Month,kWh\n2025-11,100\n2025-12,90\n2025,190', 'import 190'],
    ['with a month below its days', 'Date,kWh\n2026-01-30,2\n2026-01-31,1\nJanuary 2026,3\n2026-02-01,1', 'import 4'],
    [
      'with a dated total',
      'Type,From,To,kWh\nElectric,2026-01-14,2026-01-14,2\nElectric,2026-01-15,2026-01-15,1\nTotal,2026-01-14,2026-01-15,3',
      'import 3',
    ],
    ['with a total that a note marks', 'Date,kWh,Notes\n2026-01-14,2,\n2026-01-15,1,\n2026-01-15,3,Total', 'import 3'],
    [
      'with a total among price periods',
      'Date,TOU,kWh\n2026-01-14,On Peak,3\n2026-01-14,Off Peak,7\n2026-01-14,Total,10',
      'import 10',
    ],
    [
      'with a running sum and a leak',
      'Date,Gallons,Month to date (gal),Leak gallons\n2026-01-14,10,10,2\n2026-01-15,5,15,2',
      'water 15',
    ],
    [
      'across a change of tariff',
      'Date;Base (kWh);Heures pleines (kWh);Heures creuses (kWh)\n14/01/2026;10;0;0\n15/01/2026;0;4;6',
      'import 20',
    ],
    [
      'with substitutes in a column of their own',
      'Datum;Energiemenge in kWh;Ersatzwert\n14.01.2026;2;\n15.01.2026;;1',
      'import 3',
    ],
    [
      'with a controlled load',
      'Date,Type,kWh\n2026-01-14,Consumption,2\n2026-01-14,Controlled Load Consumption,1',
      'import 3',
    ],
    [
      'with flags behind the numbers',
      'Date,kWh\n2026-01-14,2.0 (est)\n2026-01-15,1.0 Estimated\n2026-01-16,1.0*',
      'import 4',
    ],
    ['with -999 for a missing value', 'Date,kWh\n2026-01-14,2\n2026-01-15,-999\n2026-01-16,1', 'import 3'],
    ['with -999 among net values', 'Date,Wh\n2026-01-14,2\n2026-01-15,-999\n2026-01-16,-1', 'import 2, export 1000'],
    [
      'from estimated and actual readings',
      'Date,Register,Reading (kWh),Type\n2025-12-14,Day,10000,Estimated\n2025-12-14,Night,5000,Estimated\n2026-01-14,Day,10200,Smart\n2026-01-14,Night,5050,Smart',
      'import 250',
    ],
    [
      'from readings with a multiplier',
      'Date,Meter reading (kWh),Multiplier\n2025-12-14,1000,40\n2026-01-14,1050,40',
      'import 2000',
    ],
    [
      'from a dial that turns over',
      'Read date,Days,Previous reading (kWh),Current reading (kWh)\n2026-01-14,30,9990,0010',
      'import 20',
    ],
    [
      'across the exchange of a meter',
      'Datum;Zählerstand (kWh)\n01.11.2025;45.100\n15.11.2025;45.200\n15.11.2025;0\n01.12.2025;100\n31.12.2025;250',
      'import 350',
    ],
    [
      'from two readings by OBIS code',
      'Datum;1.8.0 [kWh];2.8.0 [kWh]\n14.01.2026;1500;300\n21.01.2026;1510;302',
      'import 10, export 2',
    ],
    ['as A+ and A-', 'Datum;A+ [kWh];A- [kWh]\n14.01.2026;2;1', 'import 2, export 1'],
    ['as D and R', 'Date,Direction,kWh\n2026-01-14,D,2\n2026-01-14,R,1', 'import 2, export 1'],
    [
      'as codes, beside reactive energy',
      'Date,Register,kWh\n2026-01-14,E1,2\n2026-01-14,E2,1\n2026-01-14,B1,1\n2026-01-14,Q1,7',
      'import 3, export 1',
    ],
    [
      'as part of the unit',
      'Date,UOM,Quantity\n2026-01-14,kWh Delivered,2\n2026-01-14,kWh Received,1',
      'import 2, export 1',
    ],
    [
      'as the name of the meter',
      'Date,Meter,Usage,Unit\n2026-01-14,Solar,2,kWh\n2026-01-14,Gas,1,m3',
      'solar_production 2, gas 1',
    ],
    [
      'with a unit for each column',
      'Date,Read,Read unit,Flow unit,Flow\n2026-01-14,12.01,KGAL,Gallons,10\n2026-01-15,12.02,KGAL,Gallons,8',
      'water 18',
    ],
    [
      'from readings under labels of any kind',
      'Date,Meter reading (kWh),Type\n2025-11-14,1000,App\n2025-12-14,1100,Visit\n2026-01-14,1200,App\n2026-02-14,1300,Visit',
      'import 300',
    ],
    ['with thousands that another column shows', 'Datum\tVerbrauch (kWh)\tFaktor\n01.2026\t1.064\t0,95', 'import 1064'],
    ['under a row of dashes', 'Date,kWh\n-,-\n2026-01-14,2', 'import 2'],
  ])('%s', async (_, file, expected) => {
    expect(await totals(file)).toBe(expected);
  });
});
