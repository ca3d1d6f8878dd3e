import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { HOUR, MINUTE } from '../../../metering/time.ts';
import type { billsReply } from '../../../tariffs/bill-routes.ts';
import type { checksReply } from '../../../tariffs/check/routes.ts';
import { change, get, type Reply, spanQuery } from '../../data/api.ts';
import { home, may } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import type { Bill, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { type Choice, Select } from '../../ui/fields.tsx';
import { Card, Chip, Loaded, Notice, Table } from '../../ui/layout.tsx';
import { duration, money, quantity, stated, UNKNOWN, unitPrice } from '../../words/figures.ts';
import { period, spanOf } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { BillNotes, nameOfLine } from './bill-details.tsx';
import { UtilityBillDialog } from './utility-bill-dialog.tsx';

type Check = Reply<typeof checksReply>['checks'][number];
type Line = Check['lines'][number];

const SHOWN_AT_FIRST = 6;
/** Rounding each line can move a total by a few cents. */
const ROUNDING = 0.05;

const NOTES: Record<Check['notes'][number]['kind'], Phrase> = {
  no_tariff: 'Set a tariff for these days to check the money too.',
  other_currency: 'The tariff is in another currency, so the money is not checked.',
  gaps: 'Nothing was measured for {duration} of these days.',
  unpriced: '{amount} has no price, and is left out.',
  assumed_prices: 'The price is assumed for {duration} of these days.',
  same_usage: 'The usage comes from this bill itself, so only the money is checked.',
  net_usage: "The bill's usage is taken as import less export, which it is nearer to.",
};

/** The utility's bills, each beside the one that the meter's readings and tariff give. */
export function UtilityCheck({ meter, currency }: { meter: Meter; currency: string | undefined }): VNode | null {
  const [holder, setHolder] = useState(meter.id);
  const [isAll, setAll] = useState(false);
  const query = { bills_of: holder, limit: isAll ? undefined : SHOWN_AT_FIRST };
  const loading = useGet<typeof checksReply>(`/meters/${meter.id}/bills/check`, query, 5 * MINUTE);
  const { checks = [], other_meters = [] } = loading.data ?? {};
  if (!currency && checks.length + other_meters.length === 0) return null;
  const holders = home().meters.filter(({ id }) => other_meters.includes(id));
  const holding = holders.find(({ id }) => id === holder) ?? meter;
  const enter = (): void => openDialog(<UtilityBillDialog meter={holding} currency={currency} />);
  const actions = (
    <>
      {!isAll && checks.length === SHOWN_AT_FIRST && (
        <Button label={t('Show all bills')} onClick={() => setAll(true)} />
      )}
      {may('write') && <Button icon="plus" label={t('Enter a bill')} onClick={enter} />}
    </>
  );
  return (
    <Card title={t('Check the utility')} actions={actions} tone="bill-check">
      {holders.length > 0 && (
        <Select
          label={t('Check the bills of')}
          value={holder}
          choices={[meter, ...holders].map(({ id, name }): Choice => [id, name])}
          onChange={setHolder}
        />
      )}
      <Loaded from={loading}>
        {(loaded) =>
          loaded.checks.length > 0 ? (
            <div>
              {loaded.checks.map((check) => (
                <CheckedBill key={check.start + check.end} check={check} holder={holding} />
              ))}
            </div>
          ) : (
            <p class="none">
              {t("Enter or import the utility's bill to see whether it agrees with what was measured.")}
            </p>
          )
        }
      </Loaded>
    </Card>
  );
}

function Verdict({ check: { total, usage, currency, unit, notes } }: { check: Check }): VNode {
  const { difference } = total;
  if (difference === null) {
    const isChecked = usage.difference !== null && !notes.some(({ kind }) => kind === 'same_usage');
    return <Chip>{isChecked ? signed(usage.difference, (one) => quantity(one, unit)) : t('Not checked')}</Chip>;
  }
  if (Math.abs(difference) <= ROUNDING) return <Chip mood="good">{t('Agrees')}</Chip>;
  const amount = money(Math.abs(difference), currency);
  // With readings missing, the utility is likelier to be right than we are.
  if (notes.some(({ kind }) => kind === 'gaps' || kind === 'unpriced'))
    return <Chip>{t('{amount} apart, with data missing', { amount })}</Chip>;
  return (
    <Chip mood={difference > 0 ? 'warn' : 'plain'}>
      {difference > 0 ? t('Billed {amount} more', { amount }) : t('Billed {amount} less', { amount })}
    </Chip>
  );
}

function signed(value: number | null, format: (value: number) => string): string {
  return value === null ? UNKNOWN : `${value > 0 ? '+' : ''}${format(value)}`;
}

function withDetail(main: string, detail: string | false | undefined): VNode {
  return (
    <>
      {main} {detail && <small class="quiet">{detail}</small>}
    </>
  );
}

function translated(name: string): string {
  return nameOfLine({ name, kind: 'usage', tier: Number(/Tier (\d+)/.exec(name)?.[1]) });
}

function lineRow(line: Line, currency: string): ComponentChildren[] {
  const { utility, meterhouse, quantity_difference } = line;
  const side = (one: Line['utility']): ComponentChildren => {
    const unit = one?.unit ?? '';
    const parts = [
      one?.quantity != null && stated(one.quantity, unit),
      unit && one?.price != null && unitPrice(one.price, currency, unit),
    ];
    return withDetail(money(one?.cost, currency), parts.filter(Boolean).join(' × '));
  };
  const ownName = meterhouse?.name.split(' + ').map(translated).join(' + ');
  const name = utility?.name ?? ownName ?? '';
  return [
    withDetail(name, ownName !== name && ownName),
    side(utility),
    side(meterhouse),
    withDetail(
      signed(line.cost_difference, (one) => money(one, currency)),
      Boolean(quantity_difference) && signed(quantity_difference, (one) => stated(one, meterhouse?.unit ?? '')),
    ),
  ];
}

async function edit(check: Check, holder: Meter): Promise<void> {
  const { bills } = await get<typeof billsReply>(`/meters/${holder.id}/bills`, spanQuery(spanOf(check)));
  const isIt = ({ start, end }: Bill): boolean =>
    Date.parse(start) === Date.parse(check.start) && Date.parse(end) === Date.parse(check.end);
  const bill = bills.find((one) => one.issuer === 'utility' && isIt(one));
  if (bill) openDialog(<UtilityBillDialog meter={holder} currency={bill.currency} bill={bill} />);
}

function CheckedBill({ check, holder }: { check: Check; holder: Meter }): VNode {
  const { currency, unit, usage, total } = check;
  const name = period(spanOf(check), holder.timezone);
  const [inMoney, inUnit] = [
    (value: number | null): string => money(value, currency),
    (value: number | null): string => quantity(value, unit),
  ];
  const rest = total.meterhouse === null ? null : check.not_itemised;
  const totals = [t('Total'), inMoney(total.utility), inMoney(total.meterhouse), signed(total.difference, inMoney)];
  const rows = [
    [t('Usage in all'), inUnit(usage.utility), inUnit(usage.meterhouse), signed(usage.difference, inUnit)],
    ...check.lines.map((line) => lineRow(line, currency)),
    ...(check.not_itemised && check.lines.some(({ utility }) => utility)
      ? [[t('Not itemised'), inMoney(check.not_itemised), UNKNOWN, signed(rest, inMoney)]]
      : []),
    totals.map((text, column) => <strong key={column}>{text}</strong>),
  ];
  return (
    <details class="section">
      <summary>
        <span class="grow">
          {name} <Verdict check={check} />
        </span>
        <strong class="sum">{inMoney(total.utility)}</strong>
      </summary>
      <div class="stack">
        <Table label={name} head={[t('Item'), t('Utility'), 'Meterhouse', t('Difference')]} rows={rows} />
        {check.notes.map(({ kind, amount = 0 }) => (
          <Notice key={kind} mood={kind === 'gaps' || kind === 'unpriced' ? 'warn' : 'plain'}>
            {t(NOTES[kind], { duration: duration(amount * HOUR), amount: inUnit(amount) })}
          </Notice>
        ))}
        <BillNotes notes={check.bill_notes} />
        {check.entered && may('admin') && (
          <div class="actions">
            <Button look="bare" icon="pencil" label={t('Edit {name}', { name })} onClick={() => edit(check, holder)} />
            <RemoveButton
              name={name}
              consequence={t('Only the bill is removed. The readings stay.')}
              remove={() => change('DELETE', `/meters/${holder.id}/bills/utility`, undefined, spanQuery(spanOf(check)))}
            />
          </div>
        )}
      </div>
    </details>
  );
}
