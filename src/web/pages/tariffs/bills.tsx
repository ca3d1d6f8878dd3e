import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DAY, MINUTE } from '../../../metering/time.ts';
import type { billsReply } from '../../../tariffs/bill-routes.ts';
import { get, spanQuery } from '../../data/api.ts';
import { now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Bill, Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Card, Chip, Empty, Loaded, Table } from '../../ui/layout.tsx';
import { money, quantity, stated, unitPrice } from '../../words/figures.ts';
import { period, spanOf } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { BillFigures, BillNotes, nameOfLine } from './bill-details.tsx';

export function Bills({ meter, projected }: { meter: Meter; projected: Bill | null | undefined }): VNode {
  const [isAll, setAll] = useState(false);
  const bills = useLoad(
    String(isAll),
    () =>
      get<typeof billsReply>(
        `/meters/${meter.id}/bills`,
        isAll ? {} : spanQuery({ start: now() - 183 * DAY, end: now() }),
      ),
    5 * MINUTE,
  );
  return (
    <Card title={t('Bills')} actions={!isAll && <Button label={t('Show older ones')} onClick={() => setAll(true)} />}>
      <Loaded from={bills}>
        {(loaded) =>
          loaded.bills.length > 0 || projected ? (
            <div>
              {projected && <BillLines bill={projected} zone={meter.timezone} mark={t('Projected')} />}
              {loaded.bills.map((bill) => (
                <BillLines
                  key={bill.issuer + bill.start}
                  bill={bill}
                  zone={meter.timezone}
                  mark={
                    bill.issuer === 'utility'
                      ? t('From the utility')
                      : bill.start === projected?.start
                        ? t('So far')
                        : undefined
                  }
                />
              ))}
            </div>
          ) : (
            <Empty icon="tag">{t('No bills in this period.')}</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

function BillLines({ bill, zone, mark }: { bill: Bill; zone: string; mark: string | undefined }): VNode {
  const { currency } = bill;
  const name = period(spanOf(bill), zone);
  return (
    <details class="section">
      <summary>
        <span class="grow">
          {name} {mark && <Chip>{mark}</Chip>} {bill.unpriced > 0 && <Chip mood="warn">{t('Prices are missing')}</Chip>}
        </span>
        <span class="quiet">{quantity(bill.usage, bill.unit)}</span>
        <strong class="sum">{money(bill.total, currency)}</strong>
      </summary>
      <div class="stack">
        <Table
          label={name}
          head={[t('Item'), t('Quantity'), t('Price'), t('Cost')]}
          rows={bill.lines.map((line) => [
            nameOfLine(line),
            line.unit && stated(line.quantity, line.unit),
            line.unit && line.price !== undefined && unitPrice(line.price, currency, line.unit),
            money(line.cost, currency),
          ])}
        />
        <BillFigures bill={bill} zone={zone} />
        <BillNotes notes={bill.notes} />
        {bill.unpriced > 0 && (
          <p class="quiet">
            {t('{amount} has no price, and is left out.', { amount: quantity(bill.unpriced, bill.unit) })}
          </p>
        )}
      </div>
    </details>
  );
}
