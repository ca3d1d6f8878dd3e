import { z } from 'zod';
import { type Anomaly, describeAnomaly, type Occurrence } from '../ledger/anomalies.ts';
import { FINDING_SERIES } from '../ledger/finding-store.ts';
import type { Meter } from '../metering/meter.ts';
import { ALL_TIME, type Span } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { fromMillionths, rateUnitOf } from '../metering/units.ts';
import { FINDING_KINDS, VERDICTS } from '../metering/validation/finding.ts';
import { factorOf, sizeOf } from '../metering/validation/messages.ts';
import { zoneNamed } from '../metering/zone.ts';
import { boundField, flagField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';

/** No answer lists more entries, or more of one entry's repeats. */
const MOST = { entries: 1000, occurrences: 200, earlier: 300 };

const spans = z.array(z.object({ start: z.string(), end: z.string() }));

export const anomalyReply = z
  .object({
    id: z.string(),
    meter: z.string(),
    kind: z.enum(FINDING_KINDS),
    series: z
      .enum(FINDING_SERIES)
      .describe(
        'The kind of reading that it is about; "upgrade" for the kind "revised", and "formula" on a calculated meter',
      ),
    start: z.string(),
    end: z.string(),
    message: z.string().describe('What happened and what was made of it, in English'),
    action: z.enum(['held_back', 'left_out', 'assumed', 'spread', 'revised', 'confirmed']),
    unit: unitField,
    amount: z.number().describe('The usage that depends on it: what is left out or held back, or else what is assumed'),
    booked: z.number().describe('The usage that is booked for its time'),
    count: z.int().describe('How many times it happened. Amounts are sums; the fields below are of the last time'),
    reading_unit: unitField,
    before: z.number().describe('The last believed reading; of a rate or intervals, the highest rate lately'),
    seen: z.number().describe('The reading that is furthest off'),
    skipped: z.int().describe('How many readings are left out'),
    factor: z.number().describe("What the counter's readings are multiplied by after it"),
    temporary: z.boolean().describe('Of the kind "scale": the counter came back to the scale that it had before'),
    large: z.boolean().describe("More than a usual day's usage depends on it, and it is no habit of this meter"),
    verdict: z.enum(VERDICTS).nullable(),
    occurrences: spans.describe('The last 200'),
    earlier: spans.describe('Those before the last 200, for a chart: at most one in each 300th of their time'),
  })
  .meta({ id: 'Anomaly' });

export const anomaliesReply = z.object({
  anomalies: z.array(anomalyReply).describe('Newest first'),
  more: z.boolean().describe('Whether there are older ones than these 1,000; ask for an earlier time'),
  validating: z.boolean().describe('Whether history is being validated anew, so that older usage may still change'),
});

export const meterAnomaliesReply = anomaliesReply.extend({
  held: z.array(anomalyReply).describe('What is held back at present, whatever span was asked for'),
});

type AnomalyReply = z.infer<typeof anomalyReply>;

function actionOf({ kind, verdict }: Occurrence): AnomalyReply['action'] {
  if (kind === 'revised') return 'revised';
  if (kind === 'negative' || kind === 'missing_part') return 'left_out';
  if (verdict) return verdict === 'real' ? 'confirmed' : 'left_out';
  if (kind === 'held') return 'held_back';
  if (kind === 'catch_up') return 'spread';
  return ['reset', 'rollover', 'scale', 'jump'].includes(kind) ? 'assumed' : 'left_out';
}

/** The first in each of so many equal parts of their time. They are in order of time. */
function thinned(all: Span[], parts: number): Span[] {
  if (all.length <= parts) return all;
  const partOf = ({ start }: Span): number =>
    Math.floor(((start - all[0].start) * parts) / (all[all.length - 1].start + 1 - all[0].start));
  return all.filter((one, index) => index === 0 || partOf(one) > partOf(all[index - 1]));
}

export function showAnomaly(meter: Meter, anomaly: Anomaly): AnomalyReply {
  const { id, kind, series, occurrences, verdict = null } = anomaly;
  const last = occurrences[occurrences.length - 1];
  const zone = zoneNamed(meter.timezone);
  const times = ({ start, end }: { start: number; end: number }): { start: string; end: string } => ({
    start: formatInstant(start, zone),
    end: formatInstant(end, zone),
  });
  const sum = (of: (one: Occurrence) => number): number =>
    fromMillionths(
      occurrences.reduce((total, one) => total + of(one), 0),
      meter.unit,
    );
  const readingUnit = (series === 'rate' && rateUnitOf(meter.unit)) || meter.unit;
  return {
    ...{ id, meter: meter.id, kind, series, ...times(anomaly) },
    message: describeAnomaly(meter, anomaly),
    action: actionOf(last),
    unit: meter.unit,
    amount: sum((one) => sizeOf(one, series)),
    booked: sum(({ amount }) => amount),
    count: occurrences.length,
    reading_unit: readingUnit,
    before: fromMillionths(last.before, meter.unit, readingUnit),
    seen: fromMillionths(last.seen, meter.unit, readingUnit),
    skipped: last.skipped,
    factor: factorOf(last),
    temporary: kind === 'scale' && (last.booking === 'follow' || last.innerScale !== 0),
    large: occurrences.some(({ isLarge }) => isLarge),
    verdict,
    occurrences: occurrences.slice(-MOST.occurrences).map(times),
    earlier: thinned(occurrences.slice(0, -MOST.occurrences), MOST.earlier).map(times),
  };
}

export function anomalyRoutes({ api, ledger }: Pick<Services, 'api' | 'ledger'>): void {
  api.route(
    {
      method: 'get',
      path: '/meters/{id}/anomalies',
      scope: 'read',
      summary: 'List what validation left out, held back, assumed or spread',
      query: z
        .object({
          from: boundField.optional(),
          to: boundField.optional(),
          repeats: flagField.default(false).describe('List each repeat by itself'),
        })
        .refine(({ from = 0, to = Infinity }) => from < to, { path: ['to'], message: 'expected a time after "from"' }),
      reply: meterAnomaliesReply,
    },
    ({ params, query: { from = ALL_TIME.start, to = ALL_TIME.end, repeats } }) => {
      const meter = ledger.meters.require(params.id);
      const all = ledger.anomalies.list(meter, { start: from, end: to }, !repeats);
      return {
        anomalies: all.slice(0, MOST.entries).map((anomaly) => showAnomaly(meter, anomaly)),
        more: all.length > MOST.entries,
        validating: ledger.revalidation.pending().includes(meter),
        held: ledger.anomalies.held(meter).map((anomaly) => showAnomaly(meter, anomaly)),
      };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/anomalies',
      scope: 'read',
      summary: "List all meters' large anomalies of the last two weeks that have no verdict",
      reply: anomaliesReply,
    },
    () => {
      const all = ledger.anomalies.toReview(ledger.meters.list());
      return {
        anomalies: all.slice(0, MOST.entries).map(({ meter, anomaly }) => showAnomaly(meter, anomaly)),
        more: all.length > MOST.entries,
        validating: ledger.revalidation.pending().length > 0,
      };
    },
  );

  api.route(
    {
      method: 'put',
      path: '/meters/{id}/anomalies/{anomaly}/verdict',
      scope: 'write',
      summary: 'Say that an anomaly was real, or a glitch',
      description: 'The usage and every output follow at once. The verdict stays when the readings are sent again.',
      body: z.object({ verdict: z.enum(VERDICTS) }),
    },
    ({ params, body }) => void ledger.anomalies.decide(ledger.meters.require(params.id), params.anomaly, body.verdict),
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}/anomalies/{anomaly}/verdict',
      scope: 'write',
      summary: 'Take a verdict back',
    },
    ({ params }) => void ledger.anomalies.decide(ledger.meters.require(params.id), params.anomaly, undefined),
  );
}
