import { z } from 'zod';
import { LINE_KINDS } from '../metering/billing.ts';
import type { Meter } from '../metering/meter.ts';
import { RequestError } from '../metering/request-error.ts';
import { DAY, overlaps, type Span } from '../metering/time.ts';
import { formatInstant } from '../metering/timestamps.ts';
import { zoneNamed } from '../metering/zone.ts';
import { yieldToEventLoop } from '../runtime/yield.ts';
import { boundField, unitField } from '../server/fields.ts';
import type { Services } from '../services.ts';
import { type Bill, NOTE_CODES } from './bill.ts';
import type { Costs } from './costs.ts';
import { summaryOf } from './summary.ts';
import type { UtilityBill } from './utility-bills.ts';

/** A bill, or a list of prices, covers no more than this. */
export const LONGEST_SPAN = 731 * DAY;

const times = { start: z.string(), end: z.string() };

export const billReply = z
  .object({
    ...times,
    issuer: z.enum(['meterhouse', 'utility']).describe('Worked out from the tariff, or as the utility issued it'),
    currency: z.string(),
    tariff: z.string().nullable(),
    usage: z.number().nullable(),
    unit: unitField,
    unpriced: z.number().describe('Usage that no price is known for. It is in no line'),
    lines: z.array(
      z.object({
        ...times,
        kind: z.enum(LINE_KINDS).optional(),
        name: z.string(),
        tier: z.int().optional(),
        period: z.string().optional(),
        meter: z.string().optional().describe('The extra meter that the line is for'),
        quantity: z.number().optional(),
        unit: z.string().optional(),
        price: z.number().optional(),
        cost: z.number().optional(),
      }),
    ),
    total: z.number(),
    demand: z
      .array(
        z.object({
          ...times,
          name: z.string(),
          minutes: z.int(),
          peak_kw: z.number().nullable().describe('The mean of `peaks`'),
          billed_kw: z.number().describe('After the floor, the ratchet and the mean over months'),
          peaks: z.array(z.object({ ...times, kw: z.number() })),
          cost: z.number().describe('Before tax'),
          coarse: z.boolean().describe('Some readings are longer than the interval, so the real peak may be higher'),
        }),
      )
      .optional(),
    net_metering: z
      .object({
        unit: unitField,
        imported: z.number(),
        exported: z.number(),
        bank_before: z.number(),
        bank: z.number().describe('What goes on to the next period'),
        paid_out: z.number().describe('What left the bank at a true-up'),
      })
      .optional(),
    credit_carried: z.number().optional().describe('Money that goes on to the next bill'),
    notes: z
      .array(z.object({ code: z.enum(NOTE_CODES), message: z.string(), name: z.string().optional() }))
      .optional()
      .describe('What the bill assumes or cannot know'),
  })
  .meta({ id: 'Bill' });

export const summaryReply = z.object({
  currency: z.string(),
  today: z.number().nullable(),
  this_period: z.number().nullable(),
  period: z.object(times),
  projected_bill: billReply.nullable(),
  price: z
    .object({
      unit: unitField,
      before_tax: z.number().nullable(),
      with_tax: z.number().nullable(),
      tier: z.object({ number: z.int(), counted: z.number(), limit: z.number().nullable() }).nullable(),
      time_of_use: z.string().nullable(),
      season: z.string().nullable(),
    })
    .nullable(),
});

export const spanQuery = z.object({ from: boundField.optional(), to: boundField.optional() });

export function timesOf(meter: Meter, { start, end }: Span): { start: string; end: string } {
  const zone = zoneNamed(meter.timezone);
  return { start: formatInstant(start, zone), end: formatInstant(end, zone) };
}

export function describeBill(meter: Meter, bill: Bill | UtilityBill): z.input<typeof billReply> {
  return {
    ...timesOf(meter, bill),
    issuer: 'unpriced' in bill ? 'meterhouse' : 'utility',
    currency: bill.currency,
    tariff: bill.tariffName ?? null,
    usage: bill.usage ?? null,
    unit: meter.unit,
    unpriced: 'unpriced' in bill ? bill.unpriced : 0,
    lines: bill.lines.map((line) => ({
      ...line,
      ...timesOf(meter, { start: line.start ?? bill.start, end: line.end ?? bill.end }),
    })),
    total: bill.total,
    ...('unpriced' in bill && {
      demand: bill.demand?.map((demand) => ({
        ...demand,
        ...timesOf(meter, demand),
        peaks: demand.peaks.map((peak) => ({ ...timesOf(meter, peak), kw: peak.kw })),
      })),
      net_metering: bill.netMetering,
      credit_carried: bill.creditCarried,
      notes: bill.notes.length ? bill.notes : undefined,
    }),
  };
}

export function spanOf({ from, to }: z.output<typeof spanQuery>, usual: Span, longest = Infinity): Span {
  const span = { start: from ?? usual.start, end: to ?? usual.end };
  if (span.start >= span.end) throw new RequestError('to: expected a time after "from"', 'to');
  if (span.end - span.start > longest)
    throw new RequestError('to: expected a time at most two years after "from"', 'to');
  return span;
}

export const billsReply = z.object({ bills: z.array(billReply) });

export function billRoutes({ api, ledger, runtime }: Services, costs: Costs): void {
  const noTariff = (meter: Meter): RequestError =>
    new RequestError(`"${meter.id}" has no tariff for that time.`, 'id', 'not_found');

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/cost',
      scope: 'read',
      summary: 'Get the cost so far, the projected bill and the present price',
      reply: summaryReply,
    },
    ({ params }) => {
      const meter = ledger.meters.require(params.id);
      const currency = costs.currency(meter);
      if (!currency) throw noTariff(meter);
      const { today, thisPeriod, period, projected, price } = summaryOf(costs, meter, runtime.now());
      return {
        currency,
        today,
        this_period: thisPeriod,
        period: timesOf(meter, period),
        projected_bill: projected ? describeBill(meter, projected) : null,
        price: price
          ? {
              unit: price.unit,
              before_tax: price.beforeTax ?? null,
              with_tax: price.withTax ?? null,
              tier: price.tier ? { ...price.tier, limit: price.tier.limit ?? null } : null,
              time_of_use: price.period ?? null,
              season: price.season ?? null,
            }
          : null,
      };
    },
  );

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/bill',
      scope: 'read',
      summary: 'Work out a bill',
      description: 'The span is taken as one billing period. It is the present one, so far, by default.',
      query: spanQuery,
      reply: billReply,
    },
    ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const usual = costs.billingPeriod(meter, query.from ?? (query.to === undefined ? runtime.now() : query.to - 1));
      const bill = costs.bill(meter, spanOf(query, usual, LONGEST_SPAN));
      if (!bill) throw noTariff(meter);
      return describeBill(meter, bill);
    },
  );

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/bills',
      scope: 'read',
      summary: "List the bills: those worked out for each billing period with usage, and the utility's own",
      description: 'Newest first. Without `from` and `to`, all of them.',
      query: spanQuery,
      reply: billsReply,
    },
    async ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const span = spanOf(query, { start: -Infinity, end: Infinity });
      const bills: (Bill | UtilityBill)[] = costs.utilityBills.read(meter).filter((bill) => overlaps(bill, span));
      for (const period of costs.billedPeriods(meter, span)) {
        const bill = costs.bill(meter, period);
        if (bill) bills.push(bill);
        await yieldToEventLoop();
      }
      return { bills: bills.sort((a, b) => b.start - a.start).map((bill) => describeBill(meter, bill)) };
    },
  );
}
