import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { SourceContext } from '../../../context.ts';
import type { Meter } from '../../../metering/meter.ts';
import { DAY, HOUR, MINUTE, QUARTER_HOUR, SECOND } from '../../../metering/time.ts';
import type { Status } from '../../../runtime/health.ts';
import { IntegrationError, RequestRefused } from '../../../runtime/integration-error.ts';
import { backOff, type Task } from '../../../runtime/poller.ts';
import type { DriverContext, ProbeContext } from '../../../sources/kit/source-type.ts';
import { inMemory, type Stored, storedAt } from '../../../sources/kit/stored.ts';
import type { UploadOptions } from '../declaration.ts';
import { type Channel, RateLimitedClient, type UploadLimits } from './channel.ts';
import { Outbox } from './outbox.ts';
import { WebhookV1 } from './v1.ts';
import { WebhookV2 } from './v2.ts';

/** A hello, an upload, and both again for a token that has expired. */
const MOST_REQUESTS_A_ROUND = 4;

function channelFor(options: UploadOptions, site: string, line: RateLimitedClient): Channel {
  const { webhook_url: url } = options;
  if (!url) return new WebhookV2(options, site, line);
  // Whoever knows the end of the URL can upload.
  for (const secret of [url, /[^/]{10,}$/.exec(url)?.[0]]) line.runtime.log.conceal(secret);
  return new WebhookV1(url, line);
}

/** Sends chosen meters to EnergyID. An upload goes on, a request a round and the meters in turns, until nothing is owed. */
export class Uploader implements Task {
  readonly status: Status;
  private readonly ids: string[];
  private readonly line: RateLimitedClient;
  private readonly channel: Channel;
  private readonly outbox: Outbox;
  /** Until when EnergyID asked for no requests. It is stored, so that it survives a restart. */
  private readonly silence: Stored<number>;
  /** The meters that still have a turn in this upload, and what went wrong with others. */
  private upload: { queue: string[]; problems: string[] } | undefined;

  constructor(
    private readonly options: UploadOptions,
    site: string,
    private readonly context: SourceContext,
  ) {
    const { ledger, runtime, health } = context;
    // Another destination has seen nothing yet, and gets the whole history.
    const destination = `${options.id} ${options.webhook_url ?? `${options.base_url} ${options.provisioning_key} ${site}`}`;
    const name = `energyid/upload/${createHash('sha256').update(destination).digest('hex').slice(0, 16)}`;
    const pace = ledger.settings('energyid/pace', z.number());
    this.ids = [...new Set(options.meters.split(/[\s,]+/))];
    this.line = new RateLimitedClient(runtime, storedAt(pace, `${name}/budget`));
    this.silence = storedAt(pace, `${name}/silence`);
    this.channel = channelFor(options, site, this.line);
    this.outbox = new Outbox(ledger, name, this.channel);
    this.status = health.output(`EnergyID upload "${options.id}"`, {
      backlogUnit: 'readings',
      backlog: () => this.meters().reduce((sum, meter) => sum + this.outbox.backlog(meter, runtime.now()), 0),
      quota: () => this.line.budget.available(),
    });
  }

  async poll(signal: AbortSignal): Promise<number> {
    const { now } = this.context.runtime;
    // Also while EnergyID is away, so that the backlog shows.
    if (this.outbox.collect()) return 0;
    const silence = (this.silence.get() ?? 0) - now();
    if (silence > 0 && silence <= DAY && this.status.state !== 'rate_limited')
      throw new IntegrationError('EnergyID asks for fewer requests.', 'rate_limited', silence);
    const wait = this.line.budget.waitFor(MOST_REQUESTS_A_ROUND);
    if (wait > 0) return Math.min(wait, this.interval);
    try {
      return await this.step(await this.channel.open(signal), signal);
    } catch (error) {
      if (error instanceof IntegrationError && error.state === 'rate_limited' && error.retryAfter)
        this.silence.set(now() + Math.min(DAY, error.retryAfter));
      throw error;
    }
  }

  retryDelay(failures: number, failure: IntegrationError): number {
    const first = { retrying: MINUTE, rate_limited: QUARTER_HOUR, needs_attention: 5 * MINUTE }[failure.state];
    return backOff(failures, Math.min(first, this.interval), failure.state === 'retrying' ? QUARTER_HOUR : HOUR);
  }

  private get interval(): number {
    return this.options.interval ? this.options.interval * SECOND : QUARTER_HOUR;
  }

  private meters(): Meter[] {
    return this.ids.flatMap((id) => this.context.ledger.meters.get(id) ?? []);
  }

  private async step(terms: UploadLimits, signal: AbortSignal): Promise<number> {
    const { ledger, runtime } = this.context;
    this.upload ??= { queue: [...this.ids], problems: [] };
    const { queue, problems } = this.upload;
    const id = queue.shift();
    if (id === undefined) {
      this.upload = undefined;
      const pause = Math.max(this.interval, terms.pause);
      // A source may be about to make the meter that is missing.
      const wait = this.meters().length === 0 ? Math.min(pause, MINUTE) : pause;
      if (problems.length > 0) throw new IntegrationError(problems.join(' '), 'needs_attention', wait);
      this.status.succeed();
      return pause;
    }

    const meter = ledger.meters.get(id);
    const objection = meter ? this.channel.rejectionReason(meter) : 'there is no meter with that id. Check "meters"';
    if (!meter || objection) {
      problems.push(`"${id}" is not sent: ${objection}.`);
      return 0;
    }
    this.outbox.addMeter(meter, terms);
    const batch = this.outbox.next(meter, runtime.now());
    if (!batch) return 0;
    try {
      await this.channel.send(ledger, meter, batch.route, batch.edges, signal);
    } catch (error) {
      if (error instanceof RequestRefused) {
        problems.push(`"${id}" is not sent: ${error.message}`);
        return 0;
      }
      queue.push(id);
      throw error;
    }
    this.outbox.settle(meter, batch);
    queue.push(id);
    if (problems.length === 0 && this.status.state !== 'needs_attention') this.status.succeed();
    return 0;
  }
}

export function createTasks(upload: UploadOptions, context: DriverContext): Task[] {
  return [new Uploader(upload, context.options.site, context)];
}

export async function probe(upload: UploadOptions, { options, runtime, signal }: ProbeContext): Promise<string> {
  return (await channelFor(upload, options.site, new RateLimitedClient(runtime, inMemory())).open(signal)).summary;
}
