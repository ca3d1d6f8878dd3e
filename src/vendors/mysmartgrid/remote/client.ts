import type { Interval } from '../../../metering/reading.ts';
import { HOUR, SECOND, type Span } from '../../../metering/time.ts';
import { type Answer, retryAfterOf } from '../../../runtime/fetch.ts';
import { IntegrationError, RequestRefused } from '../../../runtime/integration-error.ts';
import type { Runtime } from '../../../runtime/runtime.ts';
import type { ServerOptions } from '../declaration.ts';
import type { FluksoMedium } from '../media.ts';
import { pointsIn } from '../series.ts';
import { API_VERSION, digestOf, keyOf } from '../wire.ts';

export type Resolution = 'minute' | '15min' | 'hour' | 'day' | 'week';

/** Queries a mySmartGrid-style server. */
export class ServerClient {
  /** mySmartGrid itself has no unit of volume: there, a water sensor's watts are litres an hour. These are such sensors. */
  private readonly inWatts = new Set<string>();

  constructor(
    private readonly options: ServerOptions,
    private readonly runtime: Runtime,
  ) {}

  /** The usage in each slot that starts before the span's end, in Wh or L. The slots may be coarser than was asked. */
  async usage(
    id: string,
    medium: FluksoMedium,
    span: Span,
    resolution: Resolution,
    signal: AbortSignal,
  ): Promise<Interval[]> {
    const period = `start=${Math.floor(span.start / SECOND)}&end=${Math.floor(span.end / SECOND)}&resolution=${resolution}`;
    let isLitres = medium !== 'electricity' && !this.inWatts.has(id);
    let answer = await this.ask(`/sensor/${id}?${period}&unit=${isLitres ? 'lperday' : 'watt'}`, signal);
    if (isLitres && (answer.status === 471 || answer.status === 400)) {
      answer = await this.ask(`/sensor/${id}?${period}&unit=watt`, signal);
      isLitres = false;
      if (answer.status === 200) this.inWatts.add(id);
    }
    if (answer.status !== 200) throw this.errorOf(answer, id);

    const points = pointsIn(answer);
    const step = points
      .slice(1)
      .reduce((least, { at }, index) => Math.min(least, at - points[index].at || least), Infinity);
    // One row alone does not say how long its slot is.
    if (step === Infinity) return [];
    return points.flatMap(({ at, value }): Interval[] => {
      if (value === undefined || value < 0 || at - step >= span.end || at <= span.start) return [];
      return [{ start: at - step, end: at, value: ((isLitres ? value / 24 : value) * step) / HOUR }];
    });
  }

  private ask(path: string, signal: AbortSignal): Promise<Answer> {
    const { base_url, token, key } = this.options;
    const login: Record<string, string> = token ? { 'X-Token': token } : { 'X-Digest': digestOf(keyOf(key) ?? '', '') };
    return this.runtime.fetch(base_url + path, { headers: { 'X-Version': API_VERSION, ...login }, signal });
  }

  private errorOf(answer: Answer, id: string): IntegrationError {
    const { status } = answer;
    if (status === 429)
      return new IntegrationError(
        'it asks for fewer requests.',
        'rate_limited',
        retryAfterOf(answer, this.runtime.now()),
      );
    const advice: Record<number, string> = {
      401: `Check the ${this.options.token ? 'token' : 'key'}.`,
      403: `Check the ${this.options.token ? 'token' : 'key'}.`,
      404: 'Check the id and base_url.',
      471: 'Check that it is listed under the right medium.',
    };
    const problem = `it answered with HTTP ${status} for the sensor ${id}.`;
    if (status >= 500 && status !== 501) return new IntegrationError(problem);
    const isAboutLogin = status === 401 || status === 403;
    return new (isAboutLogin ? IntegrationError : RequestRefused)(
      `${problem} ${advice[status] ?? 'Check base_url.'}`,
      'needs_attention',
    );
  }
}
