import { afterEach, describe, expect, it } from 'vitest';
import { DAY, HOUR, intervals, startAddOn, TODAY } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const START = TODAY - 2 * DAY;
const iso = (instant) => new Date(instant).toISOString();

describe.each(WAYS)('%s', (way) => {
  it('undoes the removal of a meter, and brings back, deletes and empties what is in the trash', async () => {
    const addOn = await startAddOn();
    for (const [id, name] of Object.entries({ grid: 'Grid', oven: '<b>Oven</b>', shed: 'Shed' }))
      await addOn.push(id, 'interval', 'kWh', intervals(START, TODAY, HOUR, 1), { name, metric: 'electricity_import' });
    const total = async () => (await addOn.usage('grid', START, TODAY, { bucket: 'all' }))?.[0];
    const ui = await visit(addOn, way, 'meters/grid');
    await ui.press('Remove Grid');
    await ui.shows(ui.dialog, 'For 30 days you can bring what is removed back');
    await ui.submit({}, 'Remove');
    expect(await total()).toBeUndefined();
    await ui.press('Undo');
    await ui.shows(ui.page.locator('main'), 'Grid');
    expect(await total()).toBe(48);

    await addOn.api('DELETE', `/meters/grid/readings?from=${iso(START)}&to=${iso(START + DAY)}`);
    for (const id of ['oven', 'shed']) await addOn.api('DELETE', `/meters/${id}`);
    await ui.open('settings');
    const trash = ui.card('Trash');
    await ui.shows(ui.row('Readings of Grid', trash), 'Readings: 24');
    await ui.audit();
    await ui.press('Bring back', ui.row('Readings of Grid', trash));
    await expect.poll(total).toBe(48);

    await ui.press('Delete for good: <b>Oven</b>');
    await ui.submit({}, 'Delete');
    expect((await addOn.api('GET', '/trash')).body.items).toMatchObject([{ meter: 'shed' }]);
    await ui.press('Empty the trash');
    await ui.submit({}, 'Delete');
    await ui.shows(trash, 'The trash is empty.');
  });
});
