import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { HomeModel } from '../home/model.ts';
import type { Place } from '../home/place.ts';
import { isExportTwin } from '../ledger/meters.ts';
import type { Meter } from '../metering/meter.ts';
import { metricFacts } from '../metering/metrics.ts';
import type { Batch } from '../metering/reading.ts';
import { HOUR, MINUTE } from '../metering/time.ts';
import type { Logger } from '../runtime/logger.ts';
import { messageOf } from '../runtime/runtime.ts';
import { ruleBody } from './definition.ts';
import type { Rules } from './rules.ts';

/** A meter is live if its readings are at most this far apart, and this old when they arrive. */
const LIVE_STEP = HOUR + 5 * MINUTE;

/** Every form in which a rule is given. */
const DEFAULTS = [{ type: 'continuous_flow' }, ...[60, 180, 1440].map((minutes) => ({ type: 'silence', minutes }))];

/** As it is stored: without the fields that are undefined. */
const plain = (definition: object): unknown => JSON.parse(JSON.stringify(definition));

/**
 * Gives each water meter a leak rule and each live meter a silence rule. This happens once per meter, so a removed rule
 * does not come back.
 */
export function giveDefaultRules(rules: Rules, model: HomeModel, now: () => number, log: Logger): void {
  const { ledger, live } = rules.sources;
  /** By purpose, the id that the rule got. */
  const given = ledger.meterSettings('rules/defaults', z.string());

  const give = (meter: Meter, purpose: string, fields: { type: string; minutes?: number }): void => {
    if (given.get(meter, purpose)) return;
    ledger.transaction(() => {
      let id = `${meter.id}_${purpose}`;
      for (let number = 2; rules.lookalikeOf(id); number++) id = `${meter.id}_${purpose}_${number}`;
      rules.put(id, ruleBody.parse({ meter: meter.id, ...fields }), { isDefault: true });
      given.set(meter, id, purpose);
    });
  };

  const onMeter = (meter: Meter): void => {
    // The parts of a calculated meter have leak rules of their own.
    if (metricFacts(meter.metric).medium === 'water' && !meter.formula) {
      give(meter, 'leak', { type: 'continuous_flow' });
    } else if (given.get(meter, 'leak')) {
      // The meter is no longer a water meter, so remove the leak rule that it was given.
      const rule = rules.get(given.get(meter, 'leak') ?? '');
      if (rule?.meter === meter.key && rule.definition.type === 'continuous_flow') rules.remove(rule.id);
      given.delete(meter, 'leak');
    }
  };

  /** An export side falls silent with its meter, and a power sensor with the counter whose live rate it is. */
  const needsSilenceRule = (meter: Meter): boolean => {
    if (given.get(meter, 'silence') || isExportTwin(meter)) return false;
    const isOnlyRate = (placeOf: (meter: Meter) => Place | undefined): boolean =>
      placeOf(meter)?.sameAs.some((counter) => placeOf(counter)?.rateFrom?.key === meter.key) === true;
    // The first look is cheap enough for every sample, but may not know a new meter yet.
    return !isOnlyRate((each) => model.lastPlaceOf(each)) && !isOnlyRate((each) => model.placeOf(each));
  };

  const onLive = (meter: Meter, step: number): void => {
    if (!needsSilenceRule(meter)) return;
    // Many inverters sleep through the night.
    const minutes = meter.metric === 'solar_production' ? 1440 : step <= 6 * MINUTE ? 60 : 180;
    give(meter, 'silence', { type: 'silence', minutes });
  };

  const onReadings = (meter: Meter, { kind }: Batch, isHistory: boolean): void => {
    if (isHistory || given.get(meter, 'silence')) return;
    const newest = ledger.extent(meter, kind)?.end ?? 0;
    if (newest < now() - LIVE_STEP) return;
    const recent = ledger.readings(meter, kind, { start: newest - LIVE_STEP, end: newest + 1 });
    const previous = recent.at(kind === 'interval' ? -1 : -2);
    if (previous) onLive(meter, newest - previous.start);
  };

  // A meter that comes back from the trash has had its default rules, so those of its successor go, unless edited.
  ledger.events.on('merging', (meter, successor) => {
    for (const [purpose, id] of given.of(successor)) {
      const rule = rules.get(id);
      if (!given.get(meter, purpose) || rule?.meter !== successor.key) continue;
      const isAsGiven = DEFAULTS.filter(({ type }) => type === rule.definition.type).some((fields) =>
        isDeepStrictEqual(plain(rules.fit(ruleBody.parse({ meter: successor.id, ...fields }))), plain(rule.definition)),
      );
      if (isAsGiven) rules.remove(id);
    }
  });

  /** The ledger's listeners must not throw. The next event tries again. */
  const guarded =
    <Rest extends unknown[]>(listener: (meter: Meter, ...rest: Rest) => void) =>
    (meter: Meter, ...rest: Rest): void => {
      try {
        listener(meter, ...rest);
      } catch (error) {
        log.debug(`The default rules of "${meter.id}" could not be stored: ${messageOf(error)}`);
      }
    };

  ledger.transaction(() => {
    for (const meter of ledger.meters.list()) guarded(onMeter)(meter);
  });
  ledger.events.on('meter', guarded(onMeter)).on('readings', guarded(onReadings));
  live.events.on(
    'sample',
    guarded((meter) => onLive(meter, 0)),
  );
}
