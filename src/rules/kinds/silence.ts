import { READING_KINDS } from '../../metering/reading.ts';
import { DAY, MINUTE, type Span } from '../../metering/time.ts';
import { type DefinitionOf, MOST_SILENT_MINUTES } from '../definition.ts';
import { CLEAR, CROSSED, UNDECIDED } from '../verdict.ts';
import type { Kind } from './kind.ts';

/** After a start, senders get this long to report again, so that Meterhouse's own downtime raises no alert. */
const GRACE = 10 * MINUTE;

export const silence: Kind<DefinitionOf<'silence'>> = {
  title: 'Silence alert',
  threshold: { field: 'minutes', min: 1, max: MOST_SILENT_MINUTES },
  follows: 'clock',
  unit: () => 'min',
  fit: (rule) => rule,
  *verdicts(rule, { meter, sources, extent, now, listeningSince }, span, rests) {
    const allowed = rule.minutes * MINUTE;
    const newest = Math.max(extent?.end ?? 0, sources.live.samples(meter).at(-1)?.at ?? 0);

    if (extent && span.start < extent.end) {
      const heardIn = (part: Span): number[] =>
        READING_KINDS.flatMap((kind) => sources.ledger.readings(meter, kind, part))
          .map(({ end }) => end)
          .sort((a, b) => a - b);
      let heard = heardIn(span);
      // A silence may have begun long before the span.
      for (let end = span.start; end > Math.max(extent.start, span.start - 2 * allowed); end -= DAY) {
        const last = heardIn({ start: end - DAY, end }).at(-1);
        if (last === undefined) continue;
        heard = [last, ...heard];
        break;
      }
      for (const [index, at] of heard.entries()) {
        yield { at, value: 0, ...CLEAR };
        const quiet = { start: at, end: heard[index + 1] ?? span.end };
        if (at < extent.end && rests.watchedTime(quiet) > allowed)
          yield { at: rests.afterWatching(quiet, allowed), value: rule.minutes, ...CROSSED };
      }
    }
    if (span.end < now) return;
    const silentFor = rests.watchedTime({ start: newest || listeningSince || now, end: now });
    const isSilent = silentFor > allowed;
    const steps =
      isSilent && now - listeningSince >= Math.min(GRACE, allowed) ? CROSSED : isSilent || !newest ? UNDECIDED : CLEAR;
    yield { at: now, value: Math.max(0, Math.floor(silentFor / MINUTE)), ...steps };
  },
  describe: (_rule, { value }) => `no reading for ${value}.`,
};
