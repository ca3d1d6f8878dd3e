import { afterEach, describe, expect, it } from 'vitest';
import { packQuarters, unpackQuarters } from '../../src/ledger/packing.ts';
import { withFile } from '../releases/full-0.1.0/folder.ts';
import { startProduct } from '../support/product.ts';
import { DAY, HOUR, MINUTE, NOW, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const GRID = { name: 'Grid', metric: 'electricity_import' };
const WELL = { name: 'Well', metric: 'water' };
const QUARTER = 15 * MINUTE;
const YESTERDAY = TODAY - DAY;

/** A counter that rises by 1 kWh an hour from 2,500 until `NOW`. `shown` gives what it shows in the place of that. */
function counter(start, shown = (_at, value) => value) {
  return Array.from({ length: (NOW - start) / QUARTER + 1 }, (_, index) => {
    const at = start + index * QUARTER;
    return { at, value: shown(at, 2500 + index / 4) };
  });
}

const page = (id, from, to) => `meters/${id}?from=${from}&to=${to}`;
const marksOf = (ui) => ui.page.locator('.anomaly-marks').getByRole('button');
const verdictsOf = async (addOn, id) =>
  (await addOn.api('GET', `/meters/${id}/anomalies`)).body.anomalies.map(({ verdict }) => verdict);

async function withWell() {
  const addOn = await startAddOn();
  const readings = [811, 816, 821].map((value, index) => ({ at: NOW - (30 - 10 * index) * DAY, value }));
  await addOn.push('well', 'counter', 'm³', readings, WELL);
  return Object.assign(addOn, { total: async () => (await addOn.usage('well', NOW - 40 * DAY, NOW + DAY))[0] });
}

describe.each(WAYS)('%s', (way) => {
  it('shows a step that is held back in any period, and books it, leaves it out and undoes that in a click each', async () => {
    const addOn = await startAddOn();
    await addOn.push('grid', 'counter', 'kWh', counter(TODAY - 3 * DAY), GRID);
    const ui = await visit(addOn, way, page('grid', YESTERDAY, TODAY));
    const [history, list, main] = [ui.card('History'), ui.card('Anomalies'), ui.page.locator('main')];
    await ui.shows(history, 'Total 24 kWh');
    await ui.audit();
    expect(await main.innerText()).not.toMatch(/Anomal|Held back|checked anew/);

    await addOn.push('grid', 'counter', 'kWh', [{ at: NOW, value: 3484 }]);
    await ui.page.reload();
    await ui.shows(main, 'Held back: 900.3 kWh · 10 Jun 2026, 11:45 – 12:00');
    expect(await list.count()).toBe(0);
    await ui.press('Show it');
    await ui.shows(list, 'The counter went from 2,583.75 kWh to 3,484 kWh, which is unlike this meter.');
    await ui.shows(list, 'This was real Counts this amount as usage. This was a glitch Leaves it out.');
    await ui.shows(history, 'Total 11.75 kWh');
    await ui.audit();

    await list.getByRole('button', { name: 'This was real' }).dblclick({ delay: 300 });
    await ui.shows(list, 'Counted: 900.3 kWh The counter went from 2,583.75 kWh to 3,484 kWh. You said: real');
    await ui.shows(history, 'Total 912 kWh');
    expect(await main.innerText()).not.toContain('Held back');
    await ui.press('Undo');
    await ui.shows(history, 'Total 11.75 kWh');
    await ui.press('This was a glitch');
    await ui.shows(list, 'Counted: 0 kWh The counter went from 2,583.75 kWh to 3,484 kWh. You said: a glitch');
    await ui.shows(ui.page.locator(':focus'), 'You said: a glitch');
    expect(await verdictsOf(addOn, 'grid')).toEqual(['glitch']);
    await ui.audit();
  });

  it('marks each repeat on the chart, lists them as one entry, and decides on one of them or on all', async () => {
    const addOn = await startAddOn();
    const start = TODAY - 5 * DAY;
    // A daily counter, which shows 0.25 kWh a quarter of an hour after midnight.
    const daily = counter(start + QUARTER, (at) => (((at - start - QUARTER) % DAY) + QUARTER) / HOUR);
    await addOn.push('grid', 'counter', 'kWh', daily, GRID);
    const ui = await visit(addOn, way, page('grid', start, TODAY + DAY));
    const [history, entry] = [ui.card('History'), ui.row('times')];
    await ui.shows(entry, 'Counter reset · 5 times');
    await ui.shows(entry, 'Counted: 1.25 kWh The last time: The counter started over from zero after 24 kWh.');
    await ui.shows(history, 'Total 131.8 kWh');
    await expect.poll(() => marksOf(ui).count()).toBe(5);
    const [mark, plot] = [await marksOf(ui).nth(2).boundingBox(), await ui.page.locator('.u-over').boundingBox()];
    expect((mark.x + mark.width / 2 - plot.x) / plot.width).toBeCloseTo(3 / 6, 2);
    await marksOf(ui).nth(2).click();
    await ui.shows(ui.page.locator(':focus'), 'Counter reset · 5 times');

    await ui.unfold('Show each time');
    await ui.press('This was a glitch', ui.row('8 Jun 2026', entry));
    await ui.shows(entry, 'Counter reset · 4 times');
    await ui.shows(ui.row('You said: a glitch'), '8 Jun 2026');
    await ui.shows(history, 'Total 131.5 kWh');
    await ui.audit();
    await ui.press('Undo');
    await ui.shows(entry, '5 times');
    await entry.getByRole('button', { name: 'This was real' }).first().click();
    await ui.shows(entry, 'You said: real');
    expect(await verdictsOf(addOn, 'grid')).toEqual(['real']);
  });

  it('lists the readings by kind, in pages and around an anomaly, and corrects and deletes one', async () => {
    const addOn = await startAddOn();
    const misread = (at, value) => (at === TODAY + 2 * HOUR ? 800 : value);
    await addOn.push('grid', 'counter', 'kWh', counter(YESTERDAY, misread), GRID);
    await addOn.push('grid', 'rate', 'W', [{ at: TODAY + HOUR + 1500, value: 640 }]);
    const ui = await visit(addOn, way, page('grid', TODAY, TODAY + DAY));
    const readings = ui.card('Raw readings');
    const rows = readings.getByRole('listitem');
    await ui.unfold('Show the readings as they came');
    await ui.shows(rows.first(), '10 Jun 2026, 12:00:00 2,536 kWh');
    await ui.press('Older');
    await ui.shows(rows.first(), '08:15:00 2,532.25 kWh');
    await ui.press('Newer');
    await ui.shows(rows.last(), '08:30:00 2,532.5 kWh');

    await ui.fill({ Kind: 'Power or flow' }, readings);
    await ui.press('Correct the reading of 10 Jun 2026, 01:00:01');
    await ui.submit({ Value: 0.7, Unit: 'kW' });
    await ui.shows(rows, '01:00:01 700 W');
    expect(await rows.count()).toBe(1);

    await ui.press('Show its readings');
    await ui.shows(readings, '02:15:00 2,526.25 kWh 10 Jun 2026, 02:00:00 Not counted 800 kWh 10 Jun 2026, 01:45:00');
    await ui.shows(rows.first(), '03:15:00');
    await ui.audit();
    await ui.press('Correct the reading of 10 Jun 2026, 02:00:00');
    await ui.fill({ Value: 2526.1 });
    await ui.shows(ui.dialog, 'Last reading 2,525.75 kWh 10 Jun 2026, 01:45 Usage since then 0.35 kWh');
    await ui.submit({});
    await ui.shows(readings, '02:00:00 2,526.1 kWh');
    await ui.card('Anomalies').waitFor({ state: 'detached' });

    await ui.press('Delete the reading of 10 Jun 2026, 02:00:00');
    await ui.submit({}, 'Delete');
    await ui.shows(readings, '02:15:00 2,526.25 kWh 10 Jun 2026, 01:45:00');
    expect(await addOn.usage('grid', TODAY, NOW)).toEqual([12]);
    await ui.press('Show the chart’s period');
    await ui.shows(rows.first(), '12:00:00');
  });

  it('shows the last reading and the usage, and asks, when 8265 is typed for 826.5 m³', async () => {
    const addOn = await withWell();
    const ui = await visit(addOn, way, 'meters/well');
    await ui.press('Enter a reading');
    await ui.shows(ui.dialog, 'Last reading 821 m³ 31 May 2026, 12:00');
    await ui.fill({ Value: 8265 });
    await ui.press('Save');
    await ui.shows(ui.dialog.getByRole('alert'), 'Not saved yet.');
    await ui.shows(ui.dialog, 'Usage since then 7,444 m³ 744.4 m³ a day This is far more than the usual 0.5 m³ a day.');
    await ui.audit();

    // A tick for one value does not let another through.
    await ui.dialog.getByLabel('The reading is right').check();
    await ui.fill({ Value: 826.5, Unit: 'L' });
    await ui.press('Save');
    await ui.shows(ui.dialog, 'Last reading 821,000 L');
    await ui.shows(ui.dialog, 'This is lower than the last reading.');
    expect(await addOn.total()).toBe(10_000);

    await ui.fill({ Unit: 'm³' });
    await ui.shows(ui.dialog, 'Usage since then 5.5 m³ 0.55 m³ a day');
    expect(await ui.dialog.getByRole('checkbox').count()).toBe(0);
    await ui.submit({});
    expect([await addOn.total(), await verdictsOf(addOn, 'well')]).toEqual([15_500, []]);
  });
});

it('saves a doubtful reading as real when the owner insists, and a new meter without the jump to it', async () => {
  const addOn = await withWell();
  const ui = await visit(addOn, 'directly', 'meters/well');
  const enter = async (Value, day, tick = undefined) => {
    await ui.press('Enter a reading');
    await ui.fill({ Value, 'Read at': `2026-06-0${day}T12:00` });
    if (tick) await ui.dialog.getByLabel(tick).check();
    await ui.submit({});
  };
  await enter(5000, 2, 'The meter was replaced');
  await enter(5001, 4);
  await enter(5002, 6);
  expect(await addOn.total()).toBe(12_000);
  await enter(7002, 7, 'The reading is right');
  expect([await addOn.total(), await verdictsOf(addOn, 'well')]).toEqual([2_012_000, ['real', 'glitch']]);
});

it('asks about a moved decimal point that validation would correct, but not about a good reading after a bad one', async () => {
  const addOn = await startAddOn();
  const readings = Array.from({ length: 20 }, (_, day) => ({ at: NOW - (21 - day) * DAY, value: 816.5 + day / 2 }));
  await addOn.push('well', 'counter', 'm³', readings, WELL);
  const ui = await visit(addOn, 'directly', 'meters/well');
  await ui.press('Enter a reading');
  await ui.fill({ Value: 8265, 'Read at': '2026-06-09T12:00' });
  await ui.shows(ui.dialog, 'Usage since then 7,439 m³ This is far more than the usual 0.5 m³ a day.');
  await ui.shows(
    ui.dialog,
    'Is the decimal point in the right place? The reading is right Takes the readings as they stand',
  );
  await ui.press('Cancel');

  await addOn.push('well', 'counter', 'm³', [{ at: NOW - DAY, value: 8265 }]);
  await ui.press('Enter a reading');
  await ui.fill({ Value: 827 });
  await ui.shows(ui.dialog, 'Last reading 826 m³ 8 Jun 2026, 12:00 Usage since then 1 m³');
  await ui.submit({});
  expect(await addOn.usage('well', NOW - 2 * DAY, NOW)).toEqual([1000]);
  expect(await verdictsOf(addOn, 'well')).toEqual([null]);
});

it('brings a large anomaly to the overview and takes it away again, without a reload', async () => {
  const addOn = await startAddOn();
  await addOn.push('grid', 'counter', 'kWh', counter(TODAY - 3 * DAY), GRID);
  const ui = await visit(addOn, 'directly');
  const review = ui.card('Readings to review');
  await ui.shows(ui.card('Grid'), 'Today 12 kWh');
  expect(await review.count()).toBe(0);
  await addOn.push('grid', 'counter', 'kWh', [{ at: NOW, value: 3484 }]);
  await ui.shows(review, 'Grid · Unusual reading 10 Jun 2026, 11:45 – 12:00 Held back: 900.3 kWh');
  await ui.audit();
  await ui.press('This was real');
  await review.waitFor({ state: 'detached' });
  await ui.shows(ui.card('Grid'), 'Today 912 kWh');

  const spike = [10, 10, 214748364.7, 10, 10].map((value, index) => ({ at: YESTERDAY + index * MINUTE, value }));
  await addOn.push('plug', 'rate', 'W', spike, { name: '<b>Plug</b>', metric: 'electricity_submeter' });
  await ui.follow('<b>Plug</b>', review);
  await ui.shows(ui.page.locator(':focus'), 'Not counted: 3,579 kWh The meter reported 214,748,364.7 W');
  await ui.shows(ui.card('History').locator('h2'), '9 Jun 2026');
  await ui.follow('Overview');
  await review.waitFor();
  await addOn.push('plug', 'rate', 'W', [{ ...spike[2], value: 10 }]);
  await review.waitFor({ state: 'detached' });
});

it('words an anomaly in each language, and shows a guest no button', async () => {
  const addOn = await startAddOn();
  const jumping = (at, value) => (at === NOW ? 3484.5 : value);
  await addOn.push('grid', 'counter', 'kWh', counter(TODAY - 3 * DAY, jumping), GRID);
  addOn.ingress.user = 'guest';
  const ui = await visit(addOn, 'through ingress');
  const entry = ui.page.locator('.anomaly');
  await ui.shows(entry, 'Held back');
  expect(await entry.getByRole('button').count()).toBe(0);
  await ui.follow('Grid', entry);
  await ui.press('Show its readings');
  await ui.shows(ui.card('Raw readings'), 'Not counted 3,484.5 kWh');
  expect(await ui.page.getByRole('button', { name: /^(This was|Correct|Delete)/ }).count()).toBe(0);

  for (const [language, words] of [
    ['nl', 'Achtergehouden: 900,8 kWh De teller ging van 2.583,75 kWh naar 3.484,5 kWh'],
    ['de', '10.06.2026, 11:45 – 12:00 Zurückgehalten: 900,8 kWh Der Zähler ging von 2.583,75 kWh auf 3.484,5 kWh'],
    ['fr', 'En attente : 900,8 kWh Le compteur est passé de 2 583,75 kWh à 3 484,5 kWh'],
  ]) {
    await ui.page.evaluate(
      (chosen) => localStorage.setItem('meterhouse', JSON.stringify({ language: chosen })),
      language,
    );
    await ui.page.reload();
    await ui.shows(entry, words);
    await ui.audit();
  }
});

it('says that history is being validated, and takes only an acknowledgement of what an upgrade changed', async () => {
  const addOn = await startAddOn();
  await addOn.push('grid', 'counter', 'kWh', counter(YESTERDAY), GRID);
  await addOn.stop();
  // As an upgrade finds it: 2,500 kWh too much on a day, and the history still to be validated.
  withFile(addOn.folder, (file) => {
    const day = Math.floor(NOW / DAY) - 1;
    const row = file.prepare('SELECT total, quarters FROM days WHERE day = ?').get(day);
    const [quarters, total] = [[...unpackQuarters(row.quarters, row.total)], row.total + 2500e6];
    quarters[40] += 2500e6;
    file
      .prepare('UPDATE days SET total = ?, quarters = ? WHERE day = ?')
      .run(total, packQuarters(quarters, total), day);
    file.exec('INSERT INTO revalidations (meter, is_upgrade) SELECT key, 1 FROM meters');
  });
  const upgraded = await startProduct({}, { folder: addOn.folder, clock: addOn.clock });
  const ui = await visit(upgraded, 'directly');
  const [list, main] = [ui.card('Anomalies'), ui.page.locator('main')];
  await ui.shows(ui.card('Readings to review'), 'Grid · Recalculated after an update');

  // So short a history is validated before a page can load, so one answer is made to say otherwise.
  const stillValidating = async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), validating: true } });
  await ui.page.route(/grid\/anomalies\?/, stillValidating, { times: 1 });
  await ui.follow('Grid', ui.card('Readings to review'));
  await ui.shows(main, 'The history is being checked anew.');
  await ui.shows(
    list,
    'Changed by 2,500 kWh An update checked these readings anew. Their usage was 2,500 kWh, and is now 0.25 kWh.',
  );
  expect(await list.getByRole('button').allInnerTexts()).toEqual(['Got it', 'Show its readings']);
  await ui.audit();
  await ui.press('Got it');
  await ui.shows(list, 'Seen Undo');
  expect(await verdictsOf(upgraded, 'grid')).toEqual(['real']);
  expect(await main.innerText()).not.toContain('being checked');
});

it('offers each setting of a meter where it applies, and books by it', async () => {
  const addOn = await withWell();
  const exporting = [100, 101, 102, 101.5, 101, 100.5, 101.5, 102.5];
  const readings = exporting.map((value, hour) => ({ at: TODAY + hour * HOUR, value }));
  await addOn.push('grid', 'counter', 'kWh', readings, GRID);
  await addOn.push('grid', 'rate', 'W', [{ at: NOW, value: 500 }]);
  await addOn.push('hall', 'level', '°C', [{ at: NOW, value: 20 }], { name: 'Hall', metric: 'indoor_temperature' });
  const meter = async (id) => (await addOn.api('GET', `/meters/${id}`)).body;
  const ui = await visit(addOn, 'through ingress', 'meters/grid');
  const labels = () => ui.dialog.locator('label').allInnerTexts();
  await ui.press('Edit Grid');
  await ui.dialog.getByLabel('Net meter').check();
  await ui.dialog.getByLabel('Power is sent only when it changes').check();
  await ui.fill({ 'Highest possible power (kW)': 0 });
  await ui.press('Save');
  await ui.shows(ui.dialog.getByRole('alert'), 'Enter a number above zero');
  await ui.audit();
  await ui.submit({ 'Highest possible power (kW)': 17.25 });
  expect(await meter('grid')).toMatchObject({ net: true, max_rate: 17_250, rate_unit: 'W', sends_on_change: true });
  await ui.shows(ui.card('History'), 'Total 4 kWh');
  expect(await addOn.usage('grid_export', TODAY, NOW)).toEqual([1.5]);

  await ui.press('Edit Grid');
  expect(await ui.dialog.getByLabel('Highest possible power').inputValue()).toBe('17.25');
  await ui.fill({ Measures: 'Solar production', 'Highest possible power (kW)': '' });
  expect(await labels()).not.toContain('Net meter');
  await ui.submit({});
  expect(await meter('grid')).toMatchObject({ net: false, max_rate: null, sends_on_change: true });

  await ui.open('meters/well');
  await ui.press('Edit Well');
  await ui.fill({ 'Highest possible flow (L/min)': 40 });
  expect(await labels()).toEqual(['Name', 'Measures', 'Time zone', 'Highest possible flow (L/min)']);
  await ui.submit({});
  expect(await meter('well')).toMatchObject({ max_rate: 40, rate_unit: 'L/min' });
  await ui.open('meters/hall');
  await ui.press('Edit Hall');
  expect(await labels()).toEqual(['Name', 'Measures', 'Time zone']);
});

it("makes a net meter of Home Assistant's sensor", async () => {
  const addOn = await startAddOn();
  const attributes = {
    friendly_name: 'Mains',
    device_class: 'energy',
    state_class: 'total',
    unit_of_measurement: 'kWh',
  };
  addOn.core.setState('sensor.mains', 812.5, attributes);
  const ui = await visit(addOn, 'directly', 'connect');
  await ui.press('Use');
  await ui.dialog.getByLabel('It runs backwards while the home exports').check();
  await ui.submit({ Measures: 'Electricity from the grid' });
  const { meters } = (await addOn.api('GET', '/meters')).body;
  await ui.open(`meters/${meters.find(({ name }) => name === 'Mains').id}`);
  await ui.press('Edit Mains');
  expect(await ui.dialog.getByLabel('Net meter').isChecked()).toBe(true);
});
