import { afterEach, describe, expect, it } from 'vitest';
import { HOUR, intervals, MINUTE, NOW, startAddOn } from '../web/add-on.ts';
import { closePages, visit, WAYS } from './support/browser.ts';

afterEach(closePages);

const NAME = 'Leak alert · Well';

/** A water meter with a litre register, on which 0.5 L/min has run for the last hour. It is noon on a Wednesday. */
async function homeWithLeak() {
  const addOn = await startAddOn();
  const litres = (at) => (at / MINUTE) % 2;
  await addOn.api('PUT', '/meters/well', { name: 'Well', metric: 'water' });
  await addOn.push('well', 'interval', 'L', intervals(NOW - HOUR, NOW, MINUTE, litres));
  return { addOn, saved: async () => (await addOn.api('GET', '/rules/well_leak')).body };
}

describe.each(WAYS)('%s', (way) => {
  it('shows the step that a leak rule has learnt, and lets the owner give another', async () => {
    const { addOn, saved } = await homeWithLeak();
    const ui = await visit(addOn, way, 'rules');
    await ui.shows(ui.row(NAME), 'Learnt: the meter counts in steps of 1 L. Sees leaks from 0.2 L/min.');
    await ui.press(`Edit ${NAME}`);
    await ui.unfold('The meter’s step');
    await ui.submit({ 'Step (empty: learn it)': 100 });
    await ui.shows(ui.row(NAME), 'Set by you: the meter counts in steps of 100 L. Sees leaks from 2 L/min.');
    expect(await saved()).toMatchObject({ register_step: 100, unit: 'L' });
    await ui.press(`Edit ${NAME}`);
    await ui.submit({ 'Step (empty: learn it)': '' });
    await ui.shows(ui.row(NAME), 'Learnt: the meter counts in steps of 1 L.');
  });

  it('keeps a rule from watching during irrigation', async () => {
    const { addOn, saved } = await homeWithLeak();
    const ui = await visit(addOn, way, 'rules');
    const setDays = async (days, isOn) => {
      for (const day of days) await ui.dialog.getByLabel(day, { exact: true }).setChecked(isOn);
    };
    await ui.press(`Edit ${NAME}`);
    await ui.unfold('Schedule');
    await ui.fill({ 'The rule watches': 'Always, except at these times', From: '05:00', Until: '07:30' });
    await setDays(['Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun'], false);
    await ui.press('Save', ui.dialog);
    await ui.shows(ui.dialog, 'Choose at least one day for each time.');
    await setDays(['Mon', 'Wed', 'Fri'], true);
    await ui.audit();
    await ui.submit({});
    await ui.shows(ui.row(NAME), 'Not during Mon, Wed, Fri 05:00–07:30');
    const windows = [{ days: ['mon', 'wed', 'fri'], from: '05:00', to: '07:30' }];
    expect((await saved()).schedule).toEqual({ mode: 'rest', windows });

    await ui.press(`Edit ${NAME}`);
    await ui.submit({ 'The rule watches': 'Only at these times' });
    await ui.shows(ui.row(NAME), 'Resting');
    expect((await saved()).schedule).toEqual({ mode: 'watch', windows });
    await ui.press(`Edit ${NAME}`);
    await ui.submit({ 'The rule watches': 'Always' });
    expect(await saved()).not.toHaveProperty('schedule');
  });

  it("pauses a rule for some hours or until a time on the meter's clock, and resumes it", async () => {
    const { addOn, saved } = await homeWithLeak();
    const ui = await visit(addOn, way, 'rules');
    await ui.press(`Pause ${NAME}`);
    await ui.audit();
    await ui.submit({ Hours: 2.5 }, 'Pause');
    await ui.shows(ui.row(NAME), 'Paused until 10 Jun 2026, 14:30');
    await ui.audit();
    await ui.press(`Resume ${NAME}`);
    await ui.press(`Pause ${NAME}`);
    expect((await saved()).state.paused_until).toBeNull();
    await ui.submit({ 'How long': 'Until a time', Until: '2026-06-11T08:00' }, 'Pause');
    expect((await saved()).state.paused_until).toBe('2026-06-11T08:00:00+02:00');
  });
});
