import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { unitFacts } from '../../../metering/units.ts';
import type { TariffBody } from '../../../tariffs/schema.ts';
import { home, may } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Check, type Choice, Entries, Field, Select } from '../../ui/fields.tsx';
import { Section } from '../../ui/form-parts.tsx';
import { Notice } from '../../ui/layout.tsx';
import { ownersUnit } from '../../words/figures.ts';
import { unitsLike, unitsOf } from '../../words/metric-names.ts';
import { t } from '../../words/words.ts';
import { ChargeFields, DemandFields, ExtraMeterFields } from './charge-fields.tsx';
import { ExportFields } from './export-fields.tsx';
import { PriceFields } from './price-fields.tsx';
import { RateLoader, textOfNote } from './rate-loader.tsx';
import { afterEditing, RegisterNotice, type RegisterUse } from './register-notice.tsx';
import { Amount, type Draft, Per } from './tariff-fields.tsx';
import { namedRowsIn, namedRowsOf, tariffIn } from './tariff-form.ts';
import { TEMPLATES } from './templates.ts';

interface MainProps {
  meter: Meter;
  tariff: Draft;
  isPricedBelow: boolean;
  needsPrice: boolean;
}

/** All that a simple tariff needs. */
function MainFields({ meter, tariff, isPricedBelow, needsPrice }: MainProps): VNode {
  const usualUnit = ownersUnit(meter.unit) === 'L' ? 'm³' : ownersUnit(meter.unit);
  const [unit, setUnit] = useState<string>(tariff.unit ?? (tariff.currency ? meter.unit : usualUnit));
  const sameKind: string[] = unitsLike([meter.unit]);
  const [fixed] = tariff.fixed_charges ?? [];
  const isRenamed = fixed?.name && fixed.name !== 'Fixed charge' && fixed.name !== t('Fixed charge');
  return (
    <div class="fields narrow top">
      <Amount
        label="Price before tax"
        name="price"
        value={tariff.price}
        hint={isPricedBelow ? 'Only where nothing below sets one' : undefined}
        required={needsPrice}
      />
      <Field
        label={t('Currency')}
        name="currency"
        value={tariff.currency ?? home().currency ?? (home().timezone.startsWith('Europe/') ? 'EUR' : 'USD')}
        required
      />
      <Select
        label={t('Per')}
        name="unit"
        value={unit}
        choices={[...new Set([unit, ...sameKind, ...unitsOf(meter.metric)])].sort()}
        onChange={setUnit}
      />
      {(tariff.conversion_factor !== undefined || !sameKind.includes(unit)) && (
        <Field
          label={t('{billed} in one {measured}', { billed: unit, measured: meter.unit })}
          name="conversion_factor"
          type="number"
          value={tariff.conversion_factor}
        />
      )}
      <Amount label="Fixed charge" name="fixed.amount" value={fixed?.amount} />
      <Per label="Charged per" name="fixed.per" value={fixed?.per} />
      {isRenamed ? (
        <Field label={t('Name of the charge')} name="fixed.name" value={fixed.name} />
      ) : (
        <input type="hidden" name="fixed.name" value={fixed?.name ?? t('Fixed charge')} />
      )}
      <Field label={t('Name of the tariff')} name="name" value={tariff.name} />
    </div>
  );
}

function CycleFields({ tariff }: { tariff: Draft }): VNode {
  return (
    <Section title="Billing period" isOpen={false}>
      <div class="fields narrow">
        <Field
          label={t('Starts on day')}
          name="billing_day"
          type="number"
          min={1}
          max={31}
          value={tariff.billing_day ?? 1}
        />
        <Select
          label={t('Length in months')}
          name="billing_months"
          value={tariff.billing_months}
          choices={['1', '2', '3', '4', '6', '12']}
        />
        <Field
          label={t('First month')}
          name="billing_month"
          type="number"
          min={1}
          max={12}
          value={tariff.billing_month}
        />
      </div>
      <Field
        label={t('Days on which a period really started')}
        name="billing_dates"
        value={tariff.billing_dates?.join(', ')}
        placeholder="2026-03-05, 2026-04-07"
      />
    </Section>
  );
}

function Notes({ notes }: { notes: NonNullable<TariffBody['notes']> }): VNode {
  return (
    <Section title="Notes on the loaded rate" isOpen>
      <p class="quiet">{t('Untick a note once you have dealt with it.')}</p>
      {notes.map((note) => (
        <Check
          key={note.field + note.message}
          label={textOfNote(note)}
          name="notes"
          value={JSON.stringify(note)}
          isOn
        />
      ))}
    </Section>
  );
}

function hasOtherPrices({ price_entity, time_of_use, tiers, seasons, registers }: Draft): boolean {
  return Boolean(price_entity ?? time_of_use ?? tiers ?? seasons ?? registers);
}

interface TermsProps {
  meter: Meter;
  tariff: Draft;
  /** The tariff that a template or a loaded rate has taken the place of. */
  replaced?: Draft;
}

function Terms({ meter, tariff, replaced }: TermsProps): VNode {
  const terms = useRef<HTMLDivElement>(null);
  const [named, setNamed] = useState(() => namedRowsOf(tariff));
  const [isPricedBelow, setPricedBelow] = useState(hasOtherPrices(tariff));
  const [use, setUse] = useState<RegisterUse>(
    replaced?.registers ? { registers: replaced.registers, isAside: true } : { registers: tariff.registers },
  );
  const entries = (): Entries => new Entries(terms.current?.closest('form') as HTMLFormElement);
  // A click may add or remove a row, which is in the form only once that has been drawn.
  const follow = (): void => {
    requestAnimationFrame(() => {
      if (!terms.current) return;
      const now = namedRowsIn(entries());
      setNamed((before) => (JSON.stringify(now) === JSON.stringify(before) ? before : now));
      setPricedBelow(hasOtherPrices(tariffIn(entries(), {})));
    });
  };
  const onInput = ({ target }: Event): void => {
    setUse(afterEditing((target as HTMLInputElement).name, use, tariffIn(entries(), {})));
    follow();
  };
  const keep = (): void => {
    const { price, price_entity } = tariffIn(entries(), {});
    setUse({ registers: use.registers, isWanted: true, isOverruling: (price ?? price_entity) !== undefined });
  };
  const needsPrice = replaced !== undefined && !tariff.price_entity && !isPricedBelow;
  return (
    <div class="stack marks-required" ref={terms} onInput={onInput} onClickCapture={follow}>
      <MainFields meter={meter} tariff={tariff} isPricedBelow={isPricedBelow} needsPrice={needsPrice} />
      <RegisterNotice
        use={use}
        canKeep={!tariff.time_of_use && !tariff.tiers}
        onKeep={keep}
        onSetAside={() => setUse({ registers: tariffIn(entries(), {}).registers, isAside: true })}
      />
      <div>
        {tariff.notes?.length ? <Notes notes={tariff.notes as NonNullable<TariffBody['notes']>} /> : null}
        <PriceFields meter={meter} tariff={tariff} use={use} />
        {unitFacts(meter.unit).dimension === 'energy' && <DemandFields tariff={tariff} />}
        <ChargeFields tariff={tariff} named={named} />
        {meter.metric === 'electricity_import' && <ExportFields tariff={tariff} />}
        {(meter.metric === 'electricity_import' || tariff.extra_meters) && (
          <ExtraMeterFields meter={meter} tariff={tariff} />
        )}
        <CycleFields tariff={tariff} />
      </div>
      <p class="quiet">{t('Fields with * are needed.')}</p>
    </div>
  );
}

interface TariffDialogProps {
  meter: Meter;
  title: string;
  tariff?: Partial<TariffBody>;
  /** Whether to ask for a start date, as for a new version of a tariff. Otherwise the tariff keeps its own. */
  asksStart?: boolean;
  action?: string;
  onSave(tariff: TariffBody): Promise<unknown>;
}

export function TariffDialog({
  meter,
  title,
  tariff = {},
  asksStart,
  action = t('Save'),
  onSave,
}: TariffDialogProps): VNode {
  const [scheme, setScheme] = useState('');
  const [{ draft, turn }, setDraft] = useState<{ draft?: Draft; turn: number }>({ draft: tariff, turn: 0 });
  const { billing_day, billing_months, billing_month, billing_dates } = tariff;
  const startFrom = (terms: Draft | undefined): void =>
    setDraft((before) => ({
      draft: terms && { ...terms, billing_day, billing_months, billing_month, billing_dates },
      turn: before.turn + 1,
    }));
  const choose = (chosen: string): void => {
    setScheme(chosen);
    startFrom(chosen ? TEMPLATES[chosen] && { unit: 'kWh', name: tariff.name, ...TEMPLATES[chosen].draft() } : tariff);
  };
  const schemes: Choice[] = [
    ['', tariff.currency ? t('The tariff as it is') : t('A price and a fixed charge')],
    ...(may('write') ? [['urdb', t('United States: load a rate from OpenEI')] as const] : []),
    ...Object.entries(TEMPLATES).map(([key, template]): Choice => [key, t(template.title)]),
  ];
  return (
    <Dialog title={title} action={draft && action} isWide onSubmit={(entries) => onSave(tariffIn(entries, tariff))}>
      <div class="fields">
        {['electricity_import', 'electricity_consumption'].includes(meter.metric) && (
          <Select label={t('Start with')} value={scheme} choices={schemes} onChange={choose} />
        )}
        {asksStart && <Field label={t('From')} name="from" type="date" value={tariff.from} required />}
      </div>
      {scheme === 'urdb' && !draft && <RateLoader meter={meter} onLoad={startFrom} />}
      {scheme === 'urdb' && draft && (
        <Notice mood="good">{t('The rate is loaded. Check it against your bill, and save it.')}</Notice>
      )}
      {TEMPLATES[scheme] && (
        <p class="quiet">
          {t(TEMPLATES[scheme].about)} {t('Check the hours and tax rates against your bill.')}{' '}
          {t('Prices are for one kWh, and not in cents: 25 cents is 0.25.')}
        </p>
      )}
      {scheme && draft && tariff.currency && (
        <Notice mood="plain">
          {t(
            'This replaces all the prices, charges and taxes that the tariff had. “The tariff as it is” brings them back.',
          )}{' '}
          {t('Prices from the Energy dashboard usually include tax, so do not enter those as prices before tax.')}
        </Notice>
      )}
      {draft && <Terms key={turn} meter={meter} tariff={draft} replaced={scheme ? tariff : undefined} />}
    </Dialog>
  );
}
