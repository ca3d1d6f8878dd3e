import { z } from 'zod';
import { METRIC_NAMES, type Metric, metricFacts, unitToKeep } from '../../metering/metrics.ts';
import { READING_KINDS, type ReadingKind } from '../../metering/reading.ts';
import { UNIT_NAMES, type Unit, unitFacts } from '../../metering/units.ts';
import { choice, label, matching, number, secret, text, token, url } from '../fields.ts';
import { sources, WEB } from '../sources.ts';

const RATE_UNITS = UNIT_NAMES.filter((unit) => unitFacts(unit).isRate) as [Unit, ...Unit[]];

const valueFields = {
  id: label().optional(),
  metric: choice(METRIC_NAMES),
  path: text().optional(),
  unit: choice(UNIT_NAMES),
  multiplier: number(-1e9, 1e9).default(1),
  rate_path: text().optional(),
  rate_unit: choice(RATE_UNITS).optional(),
  time_path: text().optional(),
  username: text().optional(),
  password: secret().optional(),
};

interface Value {
  metric: Metric;
  kind?: ReadingKind;
  unit: Unit;
  multiplier: number;
  rate_path?: string;
  rate_unit?: Unit;
}

/** The kind in the options, else the one that the metric and the unit leave. An amount is taken for a counter. */
export function kindOf({ metric, kind, unit }: Pick<Value, 'metric' | 'kind' | 'unit'>): ReadingKind {
  return kind ?? (metricFacts(metric).isLevel ? 'level' : unitFacts(unit).isRate ? 'rate' : 'counter');
}

function checkValue(value: Value, context: z.RefinementCtx): void {
  const { metric, unit, rate_path, rate_unit } = value;
  const refuse = (field: keyof Value, message: string): void =>
    context.addIssue({ code: 'custom', path: [field], message });
  const kind = kindOf(value);
  const { isRate = false, dimension } = unitFacts(unit);
  if (!unitToKeep(metric, unit))
    refuse('unit', `expected a unit of ${metric}, such as ${metricFacts(metric).units[0]}`);
  if ((kind === 'level') !== (metricFacts(metric).isLevel === true))
    refuse('kind', kind === 'level' ? `${metric} is not a level` : `expected level, since ${metric} is one`);
  else if ((kind === 'rate') !== isRate)
    refuse(
      'unit',
      isRate ? `expected an amount for the kind ${kind}, such as kWh or L` : 'expected a rate, such as W or L/min',
    );
  if (value.multiplier === 0) refuse('multiplier', 'expected a number other than 0');
  if (rate_path && (kind === 'rate' || kind === 'level')) refuse('rate_path', 'is only for a counter or an interval');
  else if (rate_path && (!rate_unit || unitFacts(rate_unit).dimension !== dimension))
    refuse('rate_unit', `expected the unit of the value at rate_path, a rate of ${dimension}`);
}

/** Unlike a base URL, this one is used exactly as given. */
const documentUrl = (): z.ZodType<string> =>
  text().refine(
    (value) => URL.canParse(value) && WEB.includes(new URL(value).protocol.slice(0, -1)),
    'expected a URL that starts with http:// or https://',
  );

export const genericOptions = {
  mqtt_meters: sources(
    'mqtt',
    z
      .strictObject({
        ...valueFields,
        topic: matching(/^[^+#\p{Cc}]+$/u, 'expected one topic, without wildcards'),
        kind: choice(READING_KINDS).optional(),
        interval: number(1, 31_536_000).default(300),
        url: url(['mqtt', 'mqtts', 'ws', 'wss']).optional(),
      })
      .superRefine(checkValue)
      .refine((meter) => meter.url || !(meter.username || meter.password), {
        path: ['url'],
        message: "expected the broker's URL, since a login is given",
      }),
  ),
  json_meters: sources(
    'json',
    z
      .strictObject({
        ...valueFields,
        url: documentUrl(),
        // The same amount fetched twice could not be told from two amounts.
        kind: choice(['counter', 'rate', 'level']).optional(),
        interval: number(0.05, 86_400).default(10),
        token: token().optional(),
      })
      .superRefine(checkValue),
  ),
};
