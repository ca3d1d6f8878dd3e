import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { openImporter } from '../imports/support.ts';
import { runHub } from '../support/hub.ts';
import { ALL_TIME } from '../support/ledger.ts';
import { dataCases, dataFile } from './support/recordings.ts';

const FILES = dataCases('imports/expected.json');

it.each(FILES)(
  'imports $file to its totals and spans, once, and exports it to the same',
  async ({ file, timezone, series }) => {
    const home = await runHub();
    const send = (hub, body, query = '') => hub.api('POST', `/imports${query}`, body);
    const bytes = readFileSync(dataFile(`imports/${file}`));
    const { body } = await send(home, bytes, `?timezone=${timezone}&name=${file}`);
    expect(body.series).toMatchObject(
      series.map(({ what, unit, intervals, total }) => ({ metric: what.replace(' ', '_'), unit, intervals, total })),
    );
    expect(body.doubts).toEqual([]);
    for (const [index, { meter }] of body.series.entries()) {
      const { first_start, last_end, total, unit } = series[index];
      expect(home.ledger.extent(home.ledger.meters.require(meter))).toEqual({
        start: Date.parse(first_start),
        end: Date.parse(last_end),
      });
      expect(await home.usage(meter, ALL_TIME.start, ALL_TIME.end, { unit })).toEqual([total]);
    }
    expect((await send(home, bytes, `?timezone=${timezone}`)).body.id).toBeNull();

    const usageIn = ({ ledger }) => ledger.meters.list().map((meter) => [meter.id, ledger.segments(meter, ALL_TIME)]);
    for (const format of ['csv', 'xml']) {
      const elsewhere = await runHub();
      const again = await send(elsewhere, (await home.api('GET', `/export?format=${format}`)).body);
      expect(usageIn(elsewhere)).toEqual(usageIn(home));
      expect(again.body.series.map(({ cost }) => cost)).toEqual(body.series.map(({ cost }) => cost));
    }
  },
);

const WITHOUT_UNITS = {
  tables: [{ columns: [2, 3, 4, 5, 6].map((column) => ({ column, unit: column === 6 ? 'm³' : 'kWh' })) }],
};

it.each(dataCases('misread-files/expected.json'))(
  'imports $file to its metrics, totals and spans, and to the same by the layout that it reports',
  async ({ file, timezone, options, series }) => {
    const bytes = readFileSync(dataFile(`misread-files/${file}`));
    const { take } = openImporter(timezone);
    const layout = file.includes('without-units') ? JSON.stringify(WITHOUT_UNITS) : undefined;
    const report = await take(bytes, { ...options, layout, dry_run: 'true' });
    // Home Assistant's own sum of the consumption may be left out.
    const expected = series
      .filter(({ metric }) => metric !== 'electricity_consumption')
      .map(({ first_start, last_end, ...one }) => ({
        ...one,
        start: Date.parse(first_start),
        end: Date.parse(last_end),
      }));
    for (const { series: found } of [report, await take(bytes, { layout: JSON.stringify(report.layout) })])
      expect(found.map((one) => ({ ...one, start: Date.parse(one.start), end: Date.parse(one.end) }))).toMatchObject(
        expected,
      );
  },
);
