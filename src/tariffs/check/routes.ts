import { z } from 'zod';
import { isLevel, type Meter } from '../../metering/meter.ts';
import { RequestError } from '../../metering/request-error.ts';
import { overlaps, type Span } from '../../metering/time.ts';
import { convert, unitFacts } from '../../metering/units.ts';
import { yieldToEventLoop } from '../../runtime/yield.ts';
import { boundField, nameField, unitField } from '../../server/fields.ts';
import type { Services } from '../../services.ts';
import { billReply, describeBill, LONGEST_SPAN, spanOf, spanQuery } from '../bill-routes.ts';
import type { Costs } from '../costs.ts';
import type { UtilityBill } from '../utility-bills.ts';
import { BillChecker, billCheck } from './bill-check.ts';

const ALWAYS = { start: -Infinity, end: Infinity };
const amount = z.number().min(-1e12).max(1e12);
const period = { from: boundField, to: boundField.describe('The end of its last day') };

export const checksReply = z.object({
  checks: z.array(billCheck),
  other_meters: z.array(z.string()).describe('Meters of the same kind that hold bills, for `bills_of`'),
});

const enteredBill = z.strictObject({
  ...period,
  total: amount,
  currency: z
    .string()
    .regex(/^[A-Za-z]{3}$/, 'expected a code of three letters such as EUR')
    .optional()
    .describe("The tariff's by default"),
  usage: amount.optional(),
  unit: unitField.optional().describe("Of `usage`, and of a line that names none. The meter's own by default"),
  lines: z
    .array(z.strictObject({ name: nameField, quantity: amount.optional(), unit: nameField.optional(), cost: amount }))
    .max(100)
    .default([]),
});

function isLike(a: Meter, b: Meter): boolean {
  return a.metric === b.metric && unitFacts(a.unit).dimension === unitFacts(b.unit).dimension;
}

export function checkRoutes({ api, ledger }: Services, costs: Costs): void {
  const { utilityBills } = costs;
  const billFor = (meter: Meter, { start, end }: Span): UtilityBill | undefined =>
    utilityBills.read(meter, { start, end: start + 1 }).find((bill) => bill.end === end);

  /** Gas is often measured in m³ and billed in kWh. Its tariff says how the two relate. */
  const usageIn = (
    meter: Meter,
    { usage, unit = meter.unit, to }: z.output<typeof enteredBill>,
  ): number | undefined => {
    const isLikeUnit = (other = meter.unit): boolean => unitFacts(other).dimension === unitFacts(unit).dimension;
    if (usage === undefined || isLikeUnit()) return usage && convert(usage, unit, meter.unit);
    const { unit: billedUnit, conversion_factor } = costs.tariffAt(meter, to - 1) ?? {};
    if (billedUnit && conversion_factor && isLikeUnit(billedUnit))
      return convert(usage, unit, billedUnit) / conversion_factor;
    throw new RequestError(`unit: "${meter.id}" is in ${meter.unit}, and no tariff converts that to ${unit}.`, 'unit');
  };

  api.route(
    {
      method: 'get',
      path: '/meters/{id}/bills/check',
      scope: 'read',
      summary: "Set each of the utility's bills beside the one worked out for the same days",
      description: 'Newest first. Without `from` and `to`, all of them.',
      query: spanQuery.extend({
        bills_of: z.string().optional().describe('The meter that holds the bills, if this one only measured the usage'),
        limit: z.coerce.number().int().min(1).optional().describe('Only this many of the newest'),
      }),
      reply: checksReply,
    },
    async ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const holder = ledger.meters.require(query.bills_of ?? meter.id);
      if (!isLike(meter, holder))
        throw new RequestError(`bills_of: "${holder.id}" does not measure what "${meter.id}" does.`, 'bills_of');
      const span = spanOf(query, ALWAYS);
      const other_meters = ledger.meters
        .list()
        .filter((other) => other.key !== meter.key && isLike(meter, other) && utilityBills.has(other))
        .map(({ id }) => id);
      const checker = new BillChecker(ledger, costs, meter, holder);
      const bills = utilityBills
        .read(holder)
        .filter((bill) => overlaps(bill, span) && bill.end - bill.start <= LONGEST_SPAN);
      const checks = [];
      for (const bill of bills.reverse().slice(0, query.limit)) {
        checks.push(checker.check(bill));
        await yieldToEventLoop();
      }
      return { checks, other_meters };
    },
  );

  api.route(
    {
      method: 'put',
      path: '/meters/{id}/bills/utility',
      scope: 'write',
      summary: 'Enter a bill of the utility, to check it',
      description: 'One that was entered for the same span is replaced. Its usage is not booked.',
      body: enteredBill,
      reply: billReply,
    },
    ({ params, body }) => {
      const meter = ledger.meters.require(params.id);
      if (isLevel(meter)) throw new RequestError(`"${meter.id}" has levels, which are not billed.`, 'id');
      const span = spanOf(body, ALWAYS, LONGEST_SPAN);
      const currency = body.currency?.toUpperCase() ?? costs.currency(meter);
      if (!currency) throw new RequestError('currency: expected a code of three letters such as EUR', 'currency');
      const before = billFor(meter, span);
      if (before && !before.isEntered)
        throw new RequestError("from: the utility's own bill for these days is already here.", 'from', 'conflict');
      const unit = body.unit ?? meter.unit;
      const lines = body.lines.map((line) => (line.quantity === undefined ? line : { unit, ...line }));
      const bill = { ...span, currency, total: body.total, usage: usageIn(meter, body), lines, isEntered: true };
      utilityBills.put(meter, [bill]);
      return describeBill(meter, bill);
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/meters/{id}/bills/utility',
      scope: 'admin',
      summary: 'Remove a bill that was entered',
      query: z.strictObject(period),
    },
    ({ params, query }) => {
      const meter = ledger.meters.require(params.id);
      const span = spanOf(query, ALWAYS);
      if (!billFor(meter, span)?.isEntered)
        throw new RequestError(`from: no bill was entered for "${meter.id}" with that span.`, 'from', 'not_found');
      utilityBills.remove(meter, [span]);
      return undefined;
    },
  );
}
