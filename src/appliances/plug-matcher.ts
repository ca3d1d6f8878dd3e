import type { Meter } from '../metering/meter.ts';
import { DAY, joinSpans, MINUTE, QUARTER_HOUR, type Span } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { type Appliance, type ApplianceEvent, isOther } from './appliance.ts';
import type { WatchContext } from './house-watch.ts';
import type { Job } from './job-slicer.ts';

/**
 * How many of an appliance's last runs are compared. Of one that runs often it is those of a whole day, since at night a
 * kitchen's circuit feeds nothing but its fridge.
 */
const RUNS = { least: 10, most: 80 };
/** Fewer runs could coincide by chance. */
const FEWEST_RUNS = 3;
/** An appliance that has gone on running for this long without its plug's readings is listed again. */
const PLUG_SILENCE = 2 * DAY;

/** Finds the detected or imported appliances that a submeter measures as well, so that they are listed once. */
export class PlugMatcher implements Job {
  /** By appliance: what it was last compared on. */
  private readonly compared = new Map<string, string>();

  constructor(private readonly context: WatchContext) {}

  work(hasTime: () => boolean): boolean {
    const { appliances, ledger } = this.context;
    const plugs = appliances.entries().flatMap((appliance) => {
      const meter = appliance.origin === 'submeter' ? ledger.meters.withKey(appliance.meterKey) : undefined;
      const extent = meter && ledger.extent(meter);
      return meter && extent ? [{ id: appliance.id, meter, extent }] : [];
    });
    if (plugs.length === 0) return false;
    for (const appliance of appliances.list().filter((each) => this.isCandidate(each))) {
      const last = appliances.lastEvents(appliance, RUNS.most).filter(({ status }) => status === 'complete');
      const until = last.at(-1)?.end ?? 0;
      const runs = last.filter(({ start }, index) => start >= until - DAY || index >= last.length - RUNS.least);
      const basis = [
        until,
        ...plugs.flatMap(({ id, extent }) => [id, extent.start, Math.min(extent.end, until)]),
      ].join();
      if (this.compared.get(appliance.id) === basis) continue;
      const host = appliances.hostOf(appliance);
      const verdicts = plugs.map(({ id, meter, extent }) => {
        const known = runs.filter(({ start, end }) => start >= extent.start && end <= extent.end);
        if (until - extent.end > PLUG_SILENCE) return false;
        return known.length < FEWEST_RUNS ? host?.id === id : this.measures(meter, known, host?.id === id);
      });
      const plug = plugs.find(({ id }, index) => verdicts[index] && id === host?.id) ?? plugs[verdicts.indexOf(true)];
      if (plug || host?.origin === 'submeter') appliances.place(appliance, plug?.id);
      this.compared.set(appliance.id, basis);
      if (!hasTime()) return true;
    }
    return false;
  }

  /** A part of a detected appliance goes with that one. */
  private isCandidate(appliance: Appliance): boolean {
    const whole = this.context.appliances.wholeOf(appliance);
    return appliance.origin !== 'submeter' && !appliance.placedBy && (whole === appliance || isOther(whole));
  }

  /**
   * The plug shows most runs with about their energy, and uses little at other times. A circuit that feeds more than this
   * appliance fails the second test. A match that holds already needs less, so that one odd run does not undo it.
   */
  private measures(meter: Meter, runs: readonly ApplianceEvent[], isMatched: boolean): boolean {
    const { ledger } = this.context;
    const energyIn = (span: Span): number => fromMillionths(ledger.total(meter, span) ?? 0, meter.unit, 'Ws');
    const grain = Math.min(
      QUARTER_HOUR,
      ...ledger.segments(meter, runs[runs.length - 1]).map(({ start, end }) => end - start),
    );
    const margin = Math.max(MINUTE, grain);
    const spans = runs.map(({ start, end }) => ({ start: start - margin, end: end + margin }));
    const ratios = spans.map((span, index) => energyIn(span) / runs[index].energy);
    if (ratios.filter((ratio) => ratio >= 0.5 && ratio <= 2.2).length < (isMatched ? 0.4 : 0.7) * runs.length)
      return false;

    const joined = joinSpans(spans);
    const all = { start: joined[0].start, end: joined[joined.length - 1].end };
    const timeShare = joined.reduce((sum, { start, end }) => sum + end - start, 0) / (all.end - all.start);
    const energyShare = joined.reduce((sum, span) => sum + energyIn(span), 0) / energyIn(all);
    return timeShare < 0.9 && energyShare >= timeShare + (isMatched ? 0.3 : 0.5) * (1 - timeShare);
  }
}
