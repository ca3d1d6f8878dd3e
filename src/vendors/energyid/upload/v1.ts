import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import type { Bucket } from '../../../metering/calendar.ts';
import { isLevel, type Meter } from '../../../metering/meter.ts';
import { HOUR } from '../../../metering/time.ts';
import { formatInstant } from '../../../metering/timestamps.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { parseAnswer } from '../../../runtime/validation.ts';
import { checkAnswer } from '../answers.ts';
import { UNITS, wireMetricOf, wireUnitOf } from '../wire.ts';
import { bucketValues, type Channel, type RateLimitedClient, type Route, type UploadLimits } from './channel.ts';

const POLICY_LIFE = 6 * HOUR;
const BUCKETS = { P1M: 'month', P1D: 'day', PT1H: 'hour', PT15M: 'quarter_hour' } as const satisfies Record<
  string,
  Bucket
>;

const policyAnswer = z.object({
  allowedMetrics: z.array(z.string()),
  allowedInterval: z.enum(['P1M', 'P1D', 'PT1H', 'PT15M', 'PT5M', 'PT1M']),
});

const ADVICE = {
  403: 'the webhook has been disabled. Enable it in EnergyID.',
  404: 'the webhook does not exist. Check "webhook_url".',
};

/** Sends amounts by webhook v1, each stamped at its start. */
export class WebhookV1 implements Channel {
  readonly sendsTotals = false;
  private policy: (z.infer<typeof policyAnswer> & { askedAt: number }) | undefined;

  constructor(
    private readonly url: string,
    private readonly line: RateLimitedClient,
  ) {}

  async open(signal: AbortSignal): Promise<UploadLimits> {
    const { now } = this.line.runtime;
    if (!this.policy || Math.abs(now() - this.policy.askedAt) > POLICY_LIFE) {
      const answer = checkAnswer(await this.line.request(this.url, { signal }), now(), ADVICE);
      this.policy = { ...parseAnswer(policyAnswer, answer), askedAt: now() };
    }
    const { allowedInterval: interval, allowedMetrics: metrics } = this.policy;
    const bucket = interval === 'PT5M' || interval === 'PT1M' ? 'quarter_hour' : BUCKETS[interval];
    return {
      bucket,
      pause: 0,
      summary: `its policy allows ${interval} and ${metrics.includes('*') ? 'all' : metrics.length} metrics.`,
    };
  }

  rejectionReason(meter: Meter): string | undefined {
    const metric = wireMetricOf(meter.metric);
    if (!metric) return `EnergyID has no metric for ${meter.metric}`;
    const isAllowed = this.policy?.allowedMetrics.some((allowed) => allowed === '*' || allowed === metric);
    return isAllowed ? undefined : `the webhook's policy does not allow ${metric}`;
  }

  nameFor(meter: Meter): string {
    return meter.id;
  }

  async send(ledger: Ledger, meter: Meter, route: Route, edges: readonly number[], signal: AbortSignal): Promise<void> {
    const unit = wireUnitOf(meter);
    const zone = zoneNamed(meter.timezone);
    const data = bucketValues(ledger, meter, edges, UNITS[unit]).flatMap((value, index) =>
      value === null ? [] : [[formatInstant(edges[index], zone), value]],
    );
    if (data.length === 0) return;
    const answer = await this.line.request(
      this.url,
      { signal },
      {
        remoteId: route.name,
        remoteName: meter.name,
        metric: wireMetricOf(meter.metric),
        metricKind: isLevel(meter) ? 'gauge' : 'total',
        unit,
        interval: Object.entries(BUCKETS).find(([, bucket]) => bucket === route.bucket)?.[0],
        data,
      },
    );
    // The plan, and with it the policy, may have changed.
    if (answer.status === 400 || answer.status === 403) this.policy = undefined;
    checkAnswer(answer, this.line.runtime.now(), ADVICE);
  }
}
