import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { home } from '../../data/home.ts';
import { Check, Field, Select } from '../../ui/fields.tsx';
import { Section } from '../../ui/form-parts.tsx';
import { t } from '../../words/words.ts';
import { Amount, type Draft, Month, meterChoices } from './tariff-fields.tsx';

function Netting({ terms, onEnd }: { terms: Draft['net_metering']; onEnd(date: string): void }): VNode {
  const [over, setOver] = useState<string>(terms ? (terms.over ?? 'billing_period') : '');
  const hasBank = over === 'billing_period' || over === 'year';
  return (
    <>
      <Select
        label={t('Export is taken off import')}
        name="net_metering.over"
        value={over}
        onChange={(chosen) => {
          setOver(chosen);
          if (!chosen || !over) onEnd(chosen && (terms?.until ?? ''));
        }}
        choices={[
          ['', t('Never: all export earns the export price')],
          ['quarter_hour', t('Within each quarter-hour')],
          ['hour', t('Within each hour')],
          ['billing_period', t('On each bill, with a surplus kept for later bills (net metering)')],
          ['year', t('Over the whole contract year')],
        ]}
      />
      {over && (
        <div class="fields">
          {hasBank && (
            <>
              <Month
                label="Last month of the year"
                name="net_metering.true_up_month"
                value={terms?.true_up_month}
                none={t('As the calendar year')}
              />
              <Amount
                label="Paid per unit left over then"
                name="net_metering.surplus_price"
                value={terms?.surplus_price}
                placeholder="0"
              />
              <Amount
                label="Surplus that you started with"
                name="net_metering.opening_bank"
                value={terms?.opening_bank}
                placeholder="0"
              />
              <Amount
                label="Fee per unit exported"
                name="net_metering.export_fee"
                value={terms?.export_fee}
                placeholder="0"
              />
            </>
          )}
          <Field
            label={t('Netting ends on')}
            name="net_metering.until"
            type="date"
            value={terms?.until}
            onChange={onEnd}
          />
        </div>
      )}
    </>
  );
}

function Credit({ terms }: { terms: Draft['export_credit'] }): VNode {
  const [cap, setCap] = useState<string>(typeof terms?.cap === 'number' ? 'amount' : (terms?.cap ?? ''));
  const [rest, setRest] = useState(terms?.carry_over ? (terms.paid_out ? 'paid' : 'carried') : '');
  return (
    <Section title="Limits on the credit" isOpen={terms}>
      <div class="fields">
        <Select
          label={t('One bill takes at most')}
          name="export_credit.cap"
          value={cap}
          onChange={setCap}
          choices={[
            ['', rest ? t('The whole bill') : t('All of the credit')],
            ['energy', t('The cost of its energy')],
            ...(rest && cap !== 'bill' ? [] : [['bill', t('The whole bill')] as const]),
            ['amount', t('A fixed amount')],
          ]}
        />
        {cap === 'amount' && (
          <Amount
            label="Amount"
            name="export_credit.amount"
            value={typeof terms?.cap === 'number' ? terms.cap : undefined}
            required
          />
        )}
        <Select
          label={t('Credit beyond that')}
          name="export_credit.rest"
          value={rest}
          onChange={setRest}
          choices={[
            ['', t('Is lost')],
            ['carried', t('Goes to later bills')],
            ['paid', t('Goes to later bills, and is paid out yearly')],
          ]}
        />
        {rest && (
          <Month
            label={rest === 'paid' ? 'Paid out at the end of' : 'Expires at the end of'}
            name="export_credit.settle_month"
            value={terms?.settle_month}
            none={rest === 'paid' ? t('As the calendar year') : t('Never')}
          />
        )}
      </div>
      <Check label={t('The credit is taken off before tax')} name="export_credit.before_tax" isOn={terms?.before_tax} />
    </Section>
  );
}

export function ExportFields({ tariff }: { tariff: Draft }): VNode {
  const { export_price, export_meter, net_metering, export_credit } = tariff;
  const [end, setEnd] = useState(net_metering?.until);
  const [exporter, setExporter] = useState(export_meter);
  const meters = home().meters.filter(({ metric }) => metric === 'electricity_export');
  const price = export_price ?? (net_metering?.over?.endsWith('hour') ? net_metering.surplus_price : undefined);
  return (
    <Section title="Export and net metering" isOpen={'export_price' in tariff || net_metering || export_credit}>
      <Netting terms={net_metering} onEnd={setEnd} />
      <div class="fields">
        <Amount
          label={end ? 'Credit per unit once netting has ended' : 'Credit per unit'}
          name="export_price"
          value={price}
          required={Boolean(end) && !exporter}
        />
        <Select
          label={t('Meter')}
          name="export_meter"
          value={export_meter}
          onChange={setExporter}
          choices={[['', t('Automatic')], ...meterChoices(meters, export_meter)]}
        />
      </div>
      <p class="quiet">
        {t(
          'The credit is for export that is not netted. For one that follows a sensor, give the export meter a tariff of its own and choose it here.',
        )}
      </p>
      <Credit terms={export_credit} />
    </Section>
  );
}
