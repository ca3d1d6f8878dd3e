import { z } from 'zod';
import { parseInstant } from '../../metering/timestamps.ts';
import { IntegrationError } from '../../runtime/integration-error.ts';
import type { Runtime } from '../../runtime/runtime.ts';
import { numeral, parseAnswer } from '../../runtime/validation.ts';
import { checkAnswer } from './answers.ts';
import type { AccountOptions } from './declaration.ts';
import { MOST_POINTS } from './wire.ts';

const id = z.union([z.string(), z.number()]).transform(String);
const text = z.string().nullish();

const cloudRecord = z.object({ id, recordNumber: text, displayName: text, timeZone: text });
export type CloudRecord = z.infer<typeof cloudRecord>;

const cloudMeter = z.object({
  id,
  displayName: text,
  metric: text,
  unit: text,
  readingType: text,
  interval: text,
  integrationId: z.unknown().optional(),
  multiplier: numeral.nullish(),
  excludeFromReports: z.boolean().nullish(),
});
export type CloudMeter = z.infer<typeof cloudMeter>;

const page = z.object({
  readings: z.array(
    z.object({
      timestamp: z.string().transform(parseInstant).pipe(z.number('expected a time with an offset')),
      value: numeral.nullish(),
      ignore: z.boolean().nullish(),
    }),
  ),
  nextRowKey: id.nullish(),
});
export type Page = z.infer<typeof page>;

/** EnergyID's Web API, as far as a source needs it. */
export class EnergyIdClient {
  constructor(
    private readonly options: AccountOptions,
    private readonly runtime: Runtime,
  ) {}

  /** The record that the options name, or the account's only one. Two homes in one ledger would be added up. */
  async record(signal: AbortSignal): Promise<CloudRecord> {
    const records = await this.get('members/me/records', z.array(cloudRecord), signal);
    const wanted = this.options.record?.toLowerCase();
    const matches = records.filter(
      (record) =>
        !wanted || [record.id, record.recordNumber, record.displayName].some((name) => name?.toLowerCase() === wanted),
    );
    if (matches.length === 1) return matches[0];
    const known = records.map((record) => `${record.recordNumber ?? record.id} (${record.displayName})`).join(', ');
    throw new IntegrationError(
      known ? `set "record" to one of ${known}.` : 'the account has no record.',
      'needs_attention',
    );
  }

  meters(record: CloudRecord, signal: AbortSignal): Promise<CloudMeter[]> {
    return this.get(`records/${encodeURIComponent(record.id)}/meters`, z.array(cloudMeter), signal);
  }

  readings(meter: string, nextRowKey: string | undefined, signal: AbortSignal): Promise<Page> {
    const query = new URLSearchParams({ take: String(MOST_POINTS), ...(nextRowKey && { nextRowKey }) });
    return this.get(`meters/${encodeURIComponent(meter)}/readings?${query}`, page, signal);
  }

  private async get<Schema extends z.ZodType>(
    path: string,
    schema: Schema,
    signal: AbortSignal,
  ): Promise<z.output<Schema>> {
    const { base_url: base, api_key: key } = this.options;
    const url = `${base.replace(/\/api\/v1$/i, '')}/api/v1/${path}`;
    const answer = await this.runtime.fetch(url, { headers: { Authorization: `apiKey ${key}` }, signal });
    const advice = { 401: 'EnergyID refused the API key. Check "api_key", and that it has not been revoked.' };
    return parseAnswer(schema, checkAnswer(answer, this.runtime.now(), advice));
  }
}
