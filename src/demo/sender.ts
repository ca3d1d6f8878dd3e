import type { SourceContext } from '../context.ts';
import { floorTo, HOUR, MINUTE, SECOND } from '../metering/time.ts';
import { fromMillionths } from '../metering/units.ts';
import { messageOf, type Part } from '../runtime/runtime.ts';
import { DEMO_METERS, measure } from './meters.ts';
import type { Site } from './site.ts';

const BEAT = 2 * SECOND;
const LIFE = 30 * SECOND;

/** Stands in for the meters that send their own readings: a live rate every few seconds, and usage each minute. */
export class DemoSender implements Part {
  private timer: NodeJS.Timeout | undefined;
  private storedAt = 0;

  constructor(
    private readonly site: Site,
    private readonly context: SourceContext,
  ) {}

  start(): void {
    const beat = (): void => {
      try {
        this.send();
      } catch (error) {
        this.context.runtime.log.warn(`The demo's readings were not stored: ${messageOf(error)}`);
      }
    };
    beat();
    this.timer = setInterval(beat, BEAT).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private send(): void {
    const { ledger, live, runtime } = this.context;
    const at = runtime.now();
    const end = floorTo(at, MINUTE);
    // A visitor may have removed some.
    const senders = DEMO_METERS.flatMap((demo) => {
      const meter = ledger.meters.withOrigin(`demo:${demo.series}`);
      return meter ? [{ demo, meter }] : [];
    });
    for (const { demo, meter } of senders) {
      const value = this.site.at(at, demo.series);
      live.report(meter, { at, rate: demo.series === 'gas' ? Math.round(value * HOUR) / MINUTE : value }, LIFE);
    }
    if (end === this.storedAt) return;
    this.storedAt = end;
    ledger.transaction(() => {
      for (const { demo, meter } of senders) {
        const start = ledger.extent(meter)?.end ?? end - MINUTE;
        if (start >= end) continue;
        const [amount] = measure(this.site, [demo], { start, end });
        const dial = demo.series === 'gas' && ledger.lastCount(meter);
        const value = dial ? Math.round((fromMillionths(dial.amount, meter.unit) + amount) * 1000) / 1000 : amount;
        if (dial) ledger.record(meter.id, { kind: 'counter', unit: 'm³', readings: [{ at: end, value }] });
        else if (demo.series !== 'gas')
          ledger.record(meter.id, { kind: 'interval', unit: 'Ws', readings: [{ start, end, value }] });
      }
    });
  }
}
