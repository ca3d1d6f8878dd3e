import { z } from 'zod';
import type { Ledger } from '../../../ledger/ledger.ts';
import { isLevel, type Meter, slugOf } from '../../../metering/meter.ts';
import { DAY, EARLIEST, HOUR, MINUTE, QUARTER_HOUR, SECOND } from '../../../metering/time.ts';
import { fromMillionths, type Unit, unitFacts } from '../../../metering/units.ts';
import type { Answer } from '../../../runtime/fetch.ts';
import { IntegrationError } from '../../../runtime/integration-error.ts';
import { VERSION } from '../../../runtime/runtime.ts';
import { numeral, parseAnswer } from '../../../runtime/validation.ts';
import { checkAnswer } from '../answers.ts';
import type { UploadOptions } from '../declaration.ts';
import { UNITS, V2_KEYS, wireUnitOf } from '../wire.ts';
import { bucketValues, type Channel, type RateLimitedClient, type Route, type UploadLimits } from './channel.ts';

/** The token lasts 48 hours, and EnergyID asks for a hello each day. */
const HELLO_LIFE = 18 * HOUR;

const claimed = z.object({
  webhookUrl: z.url({ protocol: /^https?$/ }),
  headers: z.record(z.string().regex(/^[\w-]+$/), z.string().regex(/^[ -~]*$/)),
  recordName: z.string().nullish(),
  webhookPolicy: z.object({ uploadInterval: numeral.nullish() }).nullish(),
});
const helloAnswer = z.union([claimed, z.object({ claimCode: z.string(), claimUrl: z.string() })]);

const REFUSED = 'EnergyID refused the credentials. Check "provisioning_key" and "provisioning_secret".';

/** The key and unit that EnergyID knows a meter's kind by, if it does. */
function meaningOf(meter: Meter): [key: string, meaning: { unit: Unit }] | undefined {
  return [...V2_KEYS].find(
    ([, { metric, unit }]) => metric === meter.metric && unitFacts(unit).dimension === unitFacts(meter.unit).dimension,
  );
}

/** Sends running totals by webhook v2, as a device that its owner claims. */
export class WebhookV2 implements Channel {
  readonly sendsTotals = true;
  private link: (z.infer<typeof claimed> & { since: number }) | undefined;

  constructor(
    private readonly options: UploadOptions,
    private readonly site: string,
    private readonly line: RateLimitedClient,
  ) {}

  async open(signal: AbortSignal): Promise<UploadLimits> {
    const { webhookPolicy, recordName } = await this.linked(signal);
    const pause = Math.min(DAY, (webhookPolicy?.uploadInterval ?? 60) * SECOND);
    const bucket = pause > HOUR ? 'day' : pause > QUARTER_HOUR ? 'hour' : 'quarter_hour';
    return {
      bucket,
      pause,
      summary: `claimed for the record "${recordName ?? ''}"; an upload each ${pause / SECOND} s is allowed.`,
    };
  }

  rejectionReason(): undefined {
    return undefined;
  }

  nameFor(meter: Meter, taken: readonly string[]): string {
    const key = meaningOf(meter)?.[0];
    if (!key) return `meterhouse.${meter.id}`;
    return taken.includes(key) ? `${key}.${meter.id}` : key;
  }

  async send(
    ledger: Ledger,
    meter: Meter,
    { name }: Route,
    edges: readonly number[],
    signal: AbortSignal,
  ): Promise<void> {
    const unit = meaningOf(meter)?.[1].unit ?? UNITS[wireUnitOf(meter)];
    const values = isLevel(meter)
      ? bucketValues(ledger, meter, edges, unit)
      : runningTotals(ledger, meter, edges, unit);
    const body = values.flatMap((value, index) =>
      value === null ? [] : [{ ts: edges[index] / SECOND, [name]: value }],
    );
    if (body.length === 0) return;
    const post = async (): Promise<Answer> => {
      const { webhookUrl, headers } = await this.linked(signal);
      const answer = await this.line.request(webhookUrl, { headers, signal }, body);
      if (answer.status === 401 || answer.status === 404) this.link = undefined;
      return answer;
    };
    const first = await post();
    checkAnswer(this.link ? first : await post(), this.line.runtime.now(), {
      401: 'EnergyID refuses the token that it has just given.',
      403: 'the device has been disabled. Enable it in EnergyID.',
      404: 'EnergyID does not know the upload URL that it has just given.',
    });
  }

  private async linked(signal: AbortSignal): Promise<z.infer<typeof claimed>> {
    const { now } = this.line.runtime;
    if (this.link && Math.abs(now() - this.link.since) < HELLO_LIFE) return this.link;
    const { id, base_url: base, provisioning_key: key = '', provisioning_secret: secret = '', interval } = this.options;
    const headers = { 'X-Provisioning-Key': key, 'X-Provisioning-Secret': secret };
    const device = {
      deviceId: `meterhouse-${this.site}-${slugOf(id)}`,
      deviceName: `Meterhouse ${this.site}`,
      firmwareVersion: VERSION,
    };
    const answer = await this.line.request(`${base}/hello`, { headers, signal }, device);
    const hello = parseAnswer(helloAnswer, checkAnswer(answer, now(), { 401: REFUSED, 403: REFUSED }));
    if ('claimCode' in hello) {
      const wait = Math.min(MINUTE, (interval ?? Infinity) * SECOND);
      throw new IntegrationError(
        `it waits to be claimed. Open ${hello.claimUrl} (code ${hello.claimCode}).`,
        'needs_attention',
        wait,
      );
    }
    for (const [name, value] of Object.entries(hello.headers))
      if (name.toLowerCase() === 'authorization') this.line.runtime.log.conceal(value.split(' ').at(-1));
    this.link = { ...hello, since: now() };
    return this.link;
  }
}

/** The usage from the meter's first reading up to each edge. */
function runningTotals(ledger: Ledger, meter: Meter, edges: readonly number[], unit: Unit): number[] {
  let total = ledger.total(meter, { start: EARLIEST, end: edges[0] }) ?? 0;
  return [0, ...ledger.amounts(meter, edges)].map((amount) => {
    total += amount ?? 0;
    return fromMillionths(total, meter.unit, unit);
  });
}
