import { Live } from '../../../src/live/live.ts';
import { HOUR, MINUTE } from '../../../src/metering/time.ts';
import { parseOptions, SOURCE_TYPES } from '../../../src/registry.ts';
import { Health } from '../../../src/runtime/health.ts';
import { sourceContext, sourcesOf, testRuntime } from '../../support/hub.ts';
import { inSimulatedTime } from '../../support/simulated-time.ts';

export const NOON = Date.UTC(2026, 5, 15, 12);
export const newClock = (now = NOON + 20_000) => ({ now });

/** A power that differs from minute to minute, and whose minute is a whole number of Wh. */
export const varying = (minute, low, high, salt = 0) =>
  60 * Math.round((low + (((((minute / MINUTE + salt) * 7919) % 101) + 101) % 101) * ((high - low) / 100)) / 60);

export const minutesOf = (start, end) =>
  Array.from({ length: (end - start) / MINUTE }, (_, index) => start + index * MINUTE);

/** One device's source on a ledger of its own, in simulated time. */
export async function polling(type, settings, clock, { timezone = 'UTC' } = {}) {
  const context = sourceContext(() => clock.now, { timezone });
  const { ledger } = context;
  const meter = (id) => ledger.meters.require(id);
  const rig = {
    ledger,
    task: undefined,
    runFor: undefined,
    /** Starts it, as after a restart of Meterhouse. */
    async start(changes = {}) {
      Object.assign(context, { health: new Health(context.runtime), live: new Live(ledger, () => clock.now) });
      const sources = await sourcesOf({ [`${type}_devices`]: [{ interval: 30, ...settings, ...changes }] }, context);
      [rig.task] = sources.tasks();
      rig.runFor = inSimulatedTime(rig.task, clock);
    },
    /** Stops it for a while. */
    async outage(length, changes = {}) {
      await rig.task.finish();
      clock.now += length;
      await rig.start(changes);
    },
    metrics: () => Object.fromEntries(ledger.meters.list().map(({ id, metric }) => [id, metric])),
    rate: (id) => context.live.rate(meter(id)),
    samples: (id) => context.live.samples(meter(id)),
    /** In thousandths of the meter's unit, so Wh for electricity. */
    usage(id, start, end, step = MINUTE) {
      const edges = Array.from({ length: (end - start) / step + 1 }, (_, index) => start + index * step);
      return ledger.amounts(meter(id), edges).map((amount) => amount && amount / 1000);
    },
    total: (id, start = 0, end = clock.now + HOUR) => (ledger.total(meter(id), { start, end }) ?? Number.NaN) / 1000,
    anomalies: () =>
      ledger.meters.list().flatMap((each) => ledger.anomalies.list(each, { start: 0, end: clock.now + HOUR })),
  };
  await rig.start();
  return rig;
}

/** Calls `probe`, `channels` or `pair` of a source's driver. */
export async function ask(type, method, settings, ledger = undefined) {
  const [parsed] = parseOptions({ [`${type}_devices`]: [settings] })[`${type}_devices`];
  const driver = await SOURCE_TYPES.find((each) => each.type === type).load();
  return driver[method](parsed, { runtime: testRuntime(), signal: AbortSignal.timeout(30_000) }, ledger);
}
