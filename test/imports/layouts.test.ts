import { describe, expect, it } from 'vitest';
import { lines, openImporter, summary, times, two } from './support.ts';

// The files are written after these utilities' styles; none is a real download. Expected times are in UTC.
const [LA, NY, CHICAGO] = ['America/Los_Angeles', 'America/New_York', 'America/Chicago'];
const [BRUSSELS, BERLIN, PARIS, LONDON] = ['Europe/Brussels', 'Europe/Berlin', 'Europe/Paris', 'Europe/London'];
const clock = (minutes) => `${two(Math.floor(minutes / 60) % 24)}:${two(minutes % 60)}`;
const hour12 = (hour) => `${hour % 12 || 12} ${hour % 24 < 12 ? 'am' : 'pm'}`;

const STYLES = [
  [
    'PG&E gas by day',
    LA,
    `Name,A CUSTOMER
Address,"12 WATER ST, ANYTOWN"
Account Number,123
Service,Service 1

TYPE,DATE,START TIME,END TIME,USAGE (therms),COST,NOTES
Natural gas usage,2026-01-14,00:00,23:59,2.08,$4.10,
Natural gas usage,2026-01-15,00:00,23:59,1.04,$2.05,* This data was estimated`,
    ['gas 3.12 therm 2 2026-01-14T08:00 2026-01-16T08:00'],
  ],
  [
    'Con Edison, with a column of units and net values',
    NY,
    `TYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES
Electric usage,2026-06-01,11:30,11:44,1.0,kWh,
Electric usage,2026-06-01,11:45,11:59,-0.4,kWh,
Electric usage,2026-06-01,12:00,12:14,0.5,kWh,`,
    [
      'electricity_import 1.5 kWh 3 2026-06-01T15:30 2026-06-01T16:15',
      'electricity_export 0.4 kWh 3 2026-06-01T15:30 2026-06-01T16:15',
    ],
  ],
  [
    'Opower bills, with inclusive ends and thousands',
    NY,
    `TYPE,START DATE,END DATE,USAGE,UNITS,COST,NOTES
Electric billing,2025-11-14,2025-12-15,"1,204",kWh,$301.55,
Electric billing,2025-12-16,2026-01-14,987,kWh,$250.10,`,
    ['electricity_import 2191 kWh 2 2025-11-14T05:00 2026-01-15T05:00'],
  ],
  [
    'SCE, with one time period in a cell',
    LA,
    `Energy Usage Information
"For location: 1 MAIN ST"
"Data for period starting: 2026-01-14 00:00:00  for 24 hours"
Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality
"2026-01-14 00:00:00 to 2026-01-14 01:00:00","0.690",""
"2026-01-14 01:00:00 to 2026-01-14 02:00:00","0.610",""`,
    ['electricity_import 1.3 kWh 2 2026-01-14T08:00 2026-01-14T10:00'],
  ],
  [
    'SCE, delivered and received side by side',
    LA,
    `Date,Energy Consumption time Period Start,Energy Consumption time Period End,Delivered (kWh),Received (kWh)
01/14/2026,01/14/2026 11:30PM,01/14/2026 11:45PM,0.2,0.1
01/14/2026,01/14/2026 11:45PM,01/15/2026 12:00AM,0.3,0`,
    [
      'electricity_import 0.5 kWh 2 2026-01-15T07:30 2026-01-15T08:00',
      'electricity_export 0.1 kWh 2 2026-01-15T07:30 2026-01-15T08:00',
    ],
  ],
  [
    'SDG&E gas, with the unit in the preamble',
    LA,
    `Title,CSV Export Gas Meter(s)
Resource,Gas
Reading Start,1/14/2026 00:00
Total Usage,3
UOM,Therms
Meter Number,Date,Start Time,Duration,Consumption
"0412","1/14/2026","12:00 AM","1440","1.0"
"0412","1/15/2026","12:00 AM","1440","2.0"`,
    ['gas 3 therm 2 2026-01-14T08:00 2026-01-16T08:00'],
  ],
  [
    'Duke Energy bills by read date and days',
    NY,
    `Bill Month,Read Date,Days,Electric Usage (kWh),Avg Daily kWh,Avg Temp,Bill Amount
Jan 2026,01/20/2026,32,900,28.1,41,$130.00
Dec 2025,12/19/2025,30,800,26.7,45,$118.00`,
    ['electricity_import 1700 kWh 2 2025-11-19T05:00 2026-01-20T05:00'],
  ],
  [
    'Xcel Energy, gas and electricity by month',
    CHICAGO,
    `Month,Electric Usage (kWh),Electric Charges,Gas Usage (therms),Gas Charges,Average Temperature
January 2026,610,$91.00,120,$140.00,18
February 2026,540,$82.00,95,$115.00,24`,
    [
      'electricity_import 1150 kWh 2 2026-01-01T06:00 2026-03-01T06:00',
      'gas 215 therm 2 2026-01-01T06:00 2026-03-01T06:00',
    ],
  ],
  [
    'ComEd, hours numbered by their end',
    CHICAGO,
    lines(
      'Date,Hour Ending,kWh,Price (cents/kWh)',
      times(24, (hour) => `1/14/2026,${hour + 1},0.5,3.1`),
    ),
    ['electricity_import 12 kWh 24 2026-01-14T06:00 2026-01-15T06:00'],
  ],
  [
    'Smart Meter Texas',
    CHICAGO,
    `ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION
'1008901000000000000001,01/14/2026,01/15/2026 07:12:00, 23:30, 23:45,0.25,A,Consumption
'1008901000000000000001,01/14/2026,01/15/2026 07:12:00, 23:45, 00:00,0.5,E,Consumption

'1008901000000000000001,01/14/2026,01/15/2026 07:12:00, 23:30, 23:45,0.1,A,Surplus Generation
'1008901000000000000001,01/14/2026,01/15/2026 07:12:00, 23:45, 00:00,0,A,Surplus Generation`,
    [
      'electricity_import 0.75 kWh 2 2026-01-15T05:30 2026-01-15T06:00',
      'electricity_export 0.1 kWh 2 2026-01-15T05:30 2026-01-15T06:00',
    ],
  ],
  [
    'BC Hydro',
    'America/Vancouver',
    `"Account Holder","Account Number","Interval Start Date/Time","Net Consumption (kWh)","Demand (kW)","Power Factor (%)","Estimated Usage","Service Address","City"
"A CUSTOMER","'0001234","2026-01-14 00:00","0.41","1.2","N/A","","1 MAIN ST","ANYTOWN"
"A CUSTOMER","'0001234","2026-01-14 01:00","0.39","1.1","N/A","","1 MAIN ST","ANYTOWN"`,
    ['electricity_import 0.8 kWh 2 2026-01-14T08:00 2026-01-14T10:00'],
  ],
  [
    'an Ontario utility, with a column for each hour',
    'America/Toronto',
    lines(
      `Reading Date,${times(24, (hour) => `${hour12(hour + 1)} kWh Usage`)},Total On-Peak kWh Usage`,
      times(2, (day) => `2026-01-1${4 + day},${times(24, () => '0.5')},3`),
    ),
    ['electricity_import 24 kWh 48 2026-01-14T05:00 2026-01-16T05:00'],
  ],
  [
    'Toronto Hydro, with a column for each price period',
    'America/Toronto',
    `Time,Usage off-peak (kWh),Usage mid-peak (kWh),Usage on-peak (kWh),Cost off-peak ($),Cost mid-peak ($),Cost on-peak ($)
2026-01-14,10,3,4,0.76,0.37,0.63
2026-01-15,11,2,5,0.84,0.24,0.79`,
    ['electricity_import 35 kWh 2 2026-01-14T05:00 2026-01-16T05:00'],
  ],
  [
    'registers beside their total',
    NY,
    `Date,Peak kWh,Off-Peak kWh,Total kWh
2026-01-14,4,6,10
2026-01-15,3,5,8`,
    ['electricity_import 18 kWh 2 2026-01-14T05:00 2026-01-16T05:00'],
  ],
  [
    'Octopus Energy',
    LONDON,
    `Consumption (kWh), Estimated Cost Inc. Tax (p), Standing Charge Inc. Tax (p), Start, End
0.212, 5.19, 1.1, 2026-03-29T00:30:00+00:00, 2026-03-29T02:00:00+01:00
0.188, 4.61, 1.1, 2026-03-29T02:00:00+01:00, 2026-03-29T02:30:00+01:00`,
    ['electricity_import 0.4 kWh 2 2026-03-29T00:30 2026-03-29T01:30'],
  ],
  [
    'ESB Networks, in kW, newest first, stamped at the end',
    'Europe/Dublin',
    `MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time
10000000001,000000000031,1.000000,Active Import Interval (kW),14-01-2026 01:00
10000000001,000000000031,0.200000,Active Export Interval (kW),14-01-2026 01:00
10000000001,000000000031,3.000000,Active Import Interval (kW),14-01-2026 00:30
10000000001,000000000031,0.000000,Active Export Interval (kW),14-01-2026 00:30`,
    [
      'electricity_import 2 kWh 2 2026-01-14T00:00 2026-01-14T01:00',
      'electricity_export 0.1 kWh 2 2026-01-14T00:00 2026-01-14T01:00',
    ],
  ],
  [
    'ESB Networks, daily registers',
    'Europe/Dublin',
    lines(
      'MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time',
      [16, 15, 14].flatMap((day) => [
        `10000000001,31,${5000 + 6 * day}.5,Day Import Register (kWh),${day}-01-2026 00:00`,
        `10000000001,31,${2000 + 4 * day}.5,Night Import Register (kWh),${day}-01-2026 00:00`,
      ]),
    ),
    ['electricity_import 20 kWh 2 2026-01-14T00:00 2026-01-16T00:00'],
  ],
  [
    'Fluvius electricity in Dutch, by day',
    BRUSSELS,
    `Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;Volume;Eenheid;Validatiestatus;Omschrijving
01-02-2026;00:00:00;02-02-2026;00:00:00;="541400000000000001";1SAG11;Digitale meter;Afname Dag;4,100;kWh;Uitgelezen;Huis met zonnepanelen
01-02-2026;00:00:00;02-02-2026;00:00:00;="541400000000000001";1SAG11;Digitale meter;Afname Nacht;2,400;kWh;Uitgelezen;Huis met zonnepanelen
01-02-2026;00:00:00;02-02-2026;00:00:00;="541400000000000001";1SAG11;Digitale meter;Injectie Dag;1,250;kWh;Uitgelezen;Huis met zonnepanelen
01-02-2026;00:00:00;02-02-2026;00:00:00;="541400000000000001";1SAG11;Digitale meter;Injectie Nacht;0,000;kWh;Uitgelezen;Huis met zonnepanelen`,
    [
      'electricity_import 6.5 kWh 1 2026-01-31T23:00 2026-02-01T23:00',
      'electricity_export 1.25 kWh 1 2026-01-31T23:00 2026-02-01T23:00',
    ],
  ],
  ...[
    [
      'Dutch',
      'Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;Volume;Eenheid;Validatiestatus',
      'Afname',
    ],
    [
      'English',
      'From (date);From (time);Until (date);Until (time);EAN code;Meter;Meter type;Register;Volume;Unit;Validation status',
      'Offtake',
    ],
  ].map(([language, header, register]) => [
    `Fluvius gas in ${language}, in two units and without the word gas`,
    BRUSSELS,
    lines(
      header,
      [6, 7].flatMap((hour) =>
        ['0,250;m³', '2,875;kWh'].map(
          (amount) =>
            `14/01/2026;0${hour}:00:00;14/01/2026;0${hour + 1}:00:00;="5414002";7FLO21;Digital;${register};${amount};Read`,
        ),
      ),
    ),
    ['gas 0.5 m³ 2 2026-01-14T05:00 2026-01-14T07:00'],
  ]),
  [
    'an Enedis load curve in W',
    PARIS,
    `Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Grandeur metier;Etape metier;Unite;Pas en minutes
01234567890123;Courbe de charge;14/01/2026;15/01/2026;Energie active;Consommation;Comptage Brut;W;
Horodate;Valeur
2026-01-14T00:30:00+01:00;1000
2026-01-14T01:00:00+01:00;600
2026-01-14T01:30:00+01:00;400`,
    ['electricity_import 1000 Wh 3 2026-01-13T23:00 2026-01-14T00:30'],
  ],
  [
    'Enedis by day',
    PARIS,
    `Date de consommation;Valeur (en kWh)
01/02/2026;12,5
02/02/2026;11`,
    ['electricity_import 23.5 kWh 2 2026-01-31T23:00 2026-02-02T23:00'],
  ],
  [
    'GRDF',
    PARIS,
    `N° PCE : 01234567890123
Date de relevé;Index de début de période (m3);Index de fin de période (m3);Volume consommé (m3);Energie consommée (kWh);Coefficient de conversion;Température locale (°C);Qualification du relevé
14/01/2026;12 340;12 345;5;56;11,2;3,5;Mesuré
15/01/2026;12 345;12 351;6;67;11,2;2,1;Mesuré`,
    ['gas 11 m³ 2 2026-01-13T23:00 2026-01-15T23:00'],
  ],
  [
    'a Dutch supplier, with four registers and gas',
    'Europe/Amsterdam',
    `Datum;Levering normaal (kWh);Levering dal (kWh);Teruglevering normaal (kWh);Teruglevering dal (kWh);Gasverbruik (m3);Buitentemperatuur
1-2-2026;3,5;2,25;1;0;4,2;3
2-2-2026;4;2;0,5;0,25;3,8;5`,
    [
      'electricity_import 11.75 kWh 2 2026-01-31T23:00 2026-02-02T23:00',
      'electricity_export 1.75 kWh 2 2026-01-31T23:00 2026-02-02T23:00',
      'gas 8 m³ 2 2026-01-31T23:00 2026-02-02T23:00',
    ],
  ],
  [
    'a Dutch grid operator, with meter readings by register',
    'Europe/Amsterdam',
    `Datum,Meterstand levering T1 (kWh),Meterstand levering T2 (kWh)
14 januari 2026,"10.230,5","8.000,0"
15 januari 2026,"10.233,5","8.004,5"`,
    ['electricity_import 7.5 kWh 1 2026-01-13T23:00 2026-01-14T23:00'],
  ],
  [
    'a German grid operator, by OBIS code',
    BERLIN,
    `Zählpunkt;OBIS-Kennzahl;Zeitstempel von;Zeitstempel bis;Wert;Einheit;Status
DE0001;1-1:1.29.0;14.01.2026 00:00;14.01.2026 00:15;0,125;kWh;W
DE0001;1-1:2.29.0;14.01.2026 00:00;14.01.2026 00:15;0,05;kWh;W`,
    [
      'electricity_import 0.125 kWh 1 2026-01-13T23:00 2026-01-13T23:15',
      'electricity_export 0.05 kWh 1 2026-01-13T23:00 2026-01-13T23:15',
    ],
  ],
  [
    'a German supplier, with the units in a second row',
    BERLIN,
    `Datum;Uhrzeit;Netzbezug;Einspeisung
;;[kWh];[kWh]
Mi, 14.01.2026;12:00 - 12:15;0,2;0,1
Mi, 14.01.2026;12:15 - 12:30;0,3;0
Summe;;0,5;0,1`,
    [
      'electricity_import 0.5 kWh 2 2026-01-14T11:00 2026-01-14T11:30',
      'electricity_export 0.1 kWh 2 2026-01-14T11:00 2026-01-14T11:30',
    ],
    [5],
  ],
  [
    'Wiener Netze',
    'Europe/Vienna',
    `Datum;Zeit von;Zeit bis;AT0010000000000000001000000000001 - Verbrauch [kWh];;
14.01.2026;23:30:00;23:45:00;0,041;;
14.01.2026;23:45:00;00:00:00;0,059;;`,
    ['electricity_import 0.1 kWh 2 2026-01-14T22:30 2026-01-14T23:00'],
  ],
  [
    'Netz NÖ, whose days run from 00:15 to 00:00',
    'Europe/Vienna',
    lines(
      'Messzeitpunkt;Gemessener Verbrauch (kWh);Ersatzwert;',
      times(96, (index) => `${index < 95 ? 14 : 15}.01.2026 ${clock(15 * index + 15)};0,25;;`),
    ),
    ['electricity_import 24 kWh 96 2026-01-13T23:00 2026-01-14T23:00'],
  ],
  [
    'a day whose last hour is 00:00 of the same date',
    NY,
    lines(
      'Date,Time,kWh',
      times(48, (index) => `1/${14 + Math.floor(index / 24)}/2026,${clock(60 * index + 60)},1`),
    ),
    ['electricity_import 48 kWh 48 2026-01-14T05:00 2026-01-16T05:00'],
  ],
  [
    'a water utility, with the reading beside the use',
    'America/Denver',
    `Account_ID,Meter_ID,Read_Time,Timezone,Read,Read_Unit,Flow,Flow_Unit
77,9001,2026-01-14 01:00,US/Mountain,150010,Gallons,10,Gallons
77,9001,2026-01-14 02:00,US/Mountain,150014,Gallons,4,Gallons
77,9001,2026-01-14 03:00,US/Mountain,150021,Gallons,7,Gallons`,
    ['water 21 gal 3 2026-01-14T07:00 2026-01-14T10:00'],
  ],
  [
    'a water utility, in thousands of gallons by service period',
    'America/Denver',
    `Service Period,Water Use (1000 gal),Amount
11/14/2025 - 12/15/2025,4,$38.20
12/15/2025 - 01/14/2026,3.5,$35.00`,
    ['water 7500 gal 2 2025-11-14T07:00 2026-01-14T07:00'],
  ],
  [
    'a water utility, with only the two readings of each bill',
    LA,
    `Water account history
From,To,Previous Reading (CCF),Current Reading (CCF)
"Nov 14, 2025","Dec 15, 2025",1200,1207
"Dec 15, 2025","Jan 14, 2026",1207,1212`,
    ['water 12 CCF 2 2025-11-14T08:00 2026-01-14T08:00'],
  ],
  [
    'two meters in one file',
    NY,
    `Meter Number,Date,Usage,Unit,Service Type
A-100,2026-01-14,30,kWh,Electric
B-200,2026-01-14,120,gal,Water
C-300,2026-01-14,5,kWh,Electric`,
    [
      'electricity_import 30 kWh 1 2026-01-14T05:00 2026-01-15T05:00',
      'water 120 gal 1 2026-01-14T05:00 2026-01-15T05:00',
      'electricity_import 5 kWh 1 2026-01-14T05:00 2026-01-15T05:00',
    ],
  ],
  [
    'meters in sections under one header',
    NY,
    `Meter: 1001
Date,kWh
2026-01-14,30
2026-01-15,20
Meter: 1002
2026-01-14,3
2026-01-15,2`,
    [
      'electricity_import 50 kWh 2 2026-01-14T05:00 2026-01-16T05:00',
      'electricity_import 5 kWh 2 2026-01-14T05:00 2026-01-16T05:00',
    ],
  ],
  [
    "Home Assistant's energy dashboard",
    BERLIN,
    `entity_id,type,unit,2026-01-13T23:00:00.000Z,2026-01-14T00:00:00.000Z,2026-01-14T01:00:00.000Z
sensor.grid_in,grid_consumption,kWh,0.5,0.25,0.25
sensor.grid_in_cost,grid_consumption_cost,EUR,0.15,0.07,0.07
sensor.grid_out,grid_return,kWh,0,0,0.1
sensor.boiler,gas_consumption,m³,0.2,,0.1
,calculated_consumed,kWh,0.5,0.25,0.15`,
    [
      'electricity_import 1 kWh 3 2026-01-13T23:00 2026-01-14T02:00',
      'electricity_export 0.1 kWh 3 2026-01-13T23:00 2026-01-14T02:00',
      'gas 0.3 m³ 2 2026-01-13T23:00 2026-01-14T02:00',
    ],
    [3, 6],
  ],
  [
    "Home Assistant's history of a total",
    BERLIN,
    `entity_id,state,last_changed
sensor.energy_total,1500.25,2026-01-14T00:00:00.000Z
sensor.energy_total,unavailable,2026-01-14T00:20:11.120Z
sensor.energy_total,1501.0,2026-01-14T01:00:03.500Z
sensor.energy_total,1501.75,2026-01-14T02:00:00.000Z`,
    ['electricity_import 1.5 kWh 2 2026-01-14T00:00 2026-01-14T02:00'],
    [3],
    { unit: 'kWh' },
  ],
  [
    'HomeWizard, whose totals are not called so',
    'Europe/Amsterdam',
    `time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W
2026-01-14 00:00,8354.542,4651.780,3095.875,7482.698,412
2026-01-14 00:15,8354.642,4651.780,3095.875,7482.698,388
2026-01-14 00:30,8354.792,4651.780,3095.875,7482.698,950`,
    [
      'electricity_import 0.25 kWh 2 2026-01-13T23:00 2026-01-13T23:30',
      'electricity_export 0 kWh 2 2026-01-13T23:00 2026-01-13T23:30',
    ],
  ],
  [
    'HomeWizard gas',
    'Europe/Amsterdam',
    lines(
      'time,Total gas used',
      times(4, (index) => `2026-01-14 ${clock(15 * index)},${(3021.5 + index / 4).toFixed(3)}`),
    ),
    ['gas 0.75 m³ 3 2026-01-13T23:00 2026-01-13T23:45'],
    [],
    { unit: 'm³' },
  ],
  [
    'a solar inverter, with all four flows',
    LA,
    `Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),Imported from Grid (Wh)
2026-06-14 12:00:00 -0700,900,300,600,0
2026-06-14 12:15:00 -0700,100,400,0,300`,
    ['solar_production 1000', 'electricity_consumption 700', 'electricity_export 600', 'electricity_import 300'].map(
      (sum) => `${sum} Wh 2 2026-06-14T19:00 2026-06-14T19:30`,
    ),
  ],
  [
    'a hand-kept sheet of meter readings',
    LONDON,
    `Our meters,,,,
,,,,
Date,Electricity (kWh),Gas meter (m3),Water meter (m3),Notes
3 Jan 2026,"20,100",5200.5,810,
1st Feb 2026,"20,420",5330,,away for a week
28 Feb 2026,"20,700",5440.5,826,
2 Apr 2026,"21,000",5500,835,`,
    [
      'electricity_import 900 kWh 3 2026-01-03T00:00 2026-04-01T23:00',
      'gas 299.5 m³ 3 2026-01-03T00:00 2026-04-01T23:00',
      'water 25 m³ 2 2026-01-03T00:00 2026-04-01T23:00',
    ],
  ],
  [
    'a hand-kept sheet with the use since the reading before',
    BERLIN,
    `Ablesedatum;Zählerstand;Verbrauch (kWh)
03.01.26;20100;
01.02.26;20420;320
28.02.26;20700;280`,
    ['electricity_import 600 kWh 2 2026-01-02T23:00 2026-02-27T23:00'],
  ],
  [
    'a year and a month in columns of their own',
    BERLIN,
    `Jahr;Monat;Gasverbrauch in kWh
2025;Dezember;2.100,5
2026;Januar;2.400`,
    ['gas 4500.5 kWh 2 2025-11-30T23:00 2026-01-31T23:00'],
  ],
  [
    'Unix times, with the unit in each cell',
    'UTC',
    `timestamp\tvalue
1768348800\t250 Wh
1768352400\t0.5 kWh`,
    ['electricity_import 750 Wh 2 2026-01-14T00:00 2026-01-14T02:00'],
  ],
  [
    'a meter that went from hours to quarters',
    'UTC',
    lines(
      'Start,kWh',
      times(5, (hour) => `2026-01-14 ${clock(60 * hour)},1`),
      times(8, (index) => `2026-01-14 ${clock(300 + 15 * index)},0.25`),
    ),
    ['electricity_import 7 kWh 13 2026-01-14T00:00 2026-01-14T07:00'],
  ],
  [
    'circuits beside their total',
    'UTC',
    `Date,Total (kWh),Oven (kWh),Dryer (kWh)
2026-01-14,10,2,1
2026-01-15,9,1,0`,
    ['electricity_import 19', 'electricity_submeter 3', 'electricity_submeter 1'].map(
      (sum) => `${sum} kWh 2 2026-01-14T00:00 2026-01-16T00:00`,
    ),
  ],
  [
    'columns called in and out, beside self-consumption',
    'UTC',
    'Date,kWh in,kWh out,Self consumption (kWh)\n2026-01-14,5,1,2',
    ['electricity_import 5', 'electricity_export 1'].map((sum) => `${sum} kWh 1 2026-01-14T00:00 2026-01-15T00:00`),
  ],
  [
    'a column for each meter',
    'UTC',
    'Date,Meter 1 (k Wh),Meter 2 (kWh)\n2026-01-14,5,1\n2026-01-15,4,2',
    ['electricity_import 9', 'electricity_import 3'].map((sum) => `${sum} kWh 2 2026-01-14T00:00 2026-01-16T00:00`),
  ],
  [
    'a column for each appliance',
    'UTC',
    'Date,Heat pump (kWh),Dryer (kWh)\n2026-01-14,5,1',
    ['electricity_submeter 5', 'electricity_submeter 1'].map((sum) => `${sum} kWh 1 2026-01-14T00:00 2026-01-15T00:00`),
  ],
  [
    'a column that is empty for the first days',
    'UTC',
    lines(
      'Time,15 min usage (kWh),Export (kWh)',
      times(60, (index) => `2026-01-14 ${clock(15 * index)},1,${index < 58 ? '' : 2}`),
    ),
    [
      'electricity_import 60 kWh 60 2026-01-14T00:00 2026-01-14T15:00',
      'electricity_export 4 kWh 2 2026-01-14T14:30 2026-01-14T15:00',
    ],
  ],
  [
    'export written as negative numbers',
    'UTC',
    `Date,Import kWh,Export kWh,Net kWh
2026-01-14,10,-2,8
2026-01-15,9,-1,8`,
    ['electricity_import 19', 'electricity_export 3'].map((sum) => `${sum} kWh 2 2026-01-14T00:00 2026-01-16T00:00`),
  ],
];

/** All others are read without a doubt. */
const DOUBTED = ['a column for each meter', 'a column for each appliance'];

describe('a file in the style of', () => {
  it.each(STYLES.map(([name, ...rest]) => [name, rest]))(
    '%s',
    async (name, [timezone, file, series, skipped = [], settings = {}]) => {
      const { take } = openImporter(timezone);
      const report = await take(file, settings);
      expect(summary(report)).toEqual(series);
      expect(report.skipped.map(({ line }) => line)).toEqual(skipped);
      expect(report.doubts.length > 0, JSON.stringify(report.doubts)).toBe(DOUBTED.includes(name));
      const again = await take(file, { layout: JSON.stringify(report.layout) });
      expect([summary(again), again.id]).toEqual([series, null]);
    },
  );
});

describe('stated costs', () => {
  const costsOf = async (style) => {
    const [, timezone, file] = STYLES.find(([name]) => name.startsWith(style));
    return (await openImporter(timezone).take(file)).series.map(({ cost, currency }) => `${cost} ${currency}`);
  };

  it('are taken in pounds from pence, without the standing charge', async () => {
    expect(await costsOf('Octopus')).toEqual(['0.098 GBP']);
  });

  it("are added over price periods, in the zone's own dollars", async () => {
    expect(await costsOf('Toronto')).toEqual(['3.63 CAD']);
  });

  it('go to the medium that their header names', async () => {
    expect(await costsOf('Xcel')).toEqual(['173 USD', '255 USD']);
  });
});
