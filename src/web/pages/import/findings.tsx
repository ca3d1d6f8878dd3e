import type { VNode } from 'preact';
import type { ImportPreview, ImportReport, SeriesReport } from '../../../imports/report.ts';
import { UNIT_NAMES } from '../../../metering/units.ts';
import { home, meterWithId } from '../../data/home.ts';
import { type Choice, Entries, Field, Select } from '../../ui/fields.tsx';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Chip, Figure } from '../../ui/layout.tsx';
import { money, number, stated } from '../../words/figures.ts';
import { metricChoices, metricName, unitsOf } from '../../words/metric-names.ts';
import { dates, spanOf } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';
import { EarlierHistory } from '../meter/earlier-history.tsx';
import { SeriesChart } from './series-chart.tsx';

/** What the owner says about a file, by the names of the API's parameters. */
export type Hints = Record<string, string | undefined>;

interface FindingsProps {
  report: ImportReport;
  charts?: ImportPreview['charts'];
  /** The parameter `meter`, and how to ask for another. */
  wishes: string | undefined;
  onTarget: ((wishes: string | undefined) => void) | undefined;
}

export function Findings({
  report: { series, notes: all, doubts, skipped, skipped_count, timezone, dry_run },
  charts,
  wishes,
  onTarget,
}: FindingsProps): VNode {
  const notes = all.filter((note) => !doubts.some(({ message }) => note.startsWith(message)));
  const targets = new Map(wishes?.split(',').map((wish) => wish.split(':') as [string, string]));
  const retarget = (key: string, id: string): void => {
    const all = [...new Map([...targets, [key, id]])].filter(([, meter]) => meter);
    onTarget?.(all.map((wish) => wish.join(':')).join() || undefined);
  };
  return (
    <>
      <ul class="rows">
        {series.map((one, index) => (
          <Series
            key={`${one.key} ${one.kind}`}
            series={one}
            chart={charts?.[index]}
            zone={timezone}
            target={targets.get(one.key)}
            onTarget={onTarget && ((id) => retarget(one.key, id))}
          />
        ))}
      </ul>
      {!dry_run && [...new Set(series.map(({ meter }) => meter))].map((id) => <EarlierHistory key={id} id={id} />)}
      {notes.length > 0 && (
        <ul class="notes" lang="en">
          {notes.map((note) => (
            <li key={note}>{note}</li>
          ))}
        </ul>
      )}
      {skipped_count > 0 && (
        <details open={skipped_count <= 5}>
          <summary>{t('Lines skipped: {count}', { count: number(skipped_count) })}</summary>
          <ul class="notes">
            {skipped.map(({ line, reason }, index) => (
              <li key={index}>
                {t('Line {number}', { number: line })}: <span lang="en">{reason}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </>
  );
}

function Series({
  series,
  chart,
  zone,
  target,
  onTarget,
}: {
  series: SeriesReport;
  chart?: ImportPreview['charts'][number];
  zone: string;
  target?: string;
  onTarget?(id: string): void;
}): VNode {
  const { name, metric, unit, total, cost, currency, added, changed, unchanged } = series;
  const fitting = home().meters.filter((meter) => !meter.formula && unitsOf(metric).includes(meter.unit));
  return (
    <li class="stack">
      <div class="row">
        <div class="row-main">
          <Badge {...lookOf(metric)} />
          <div>
            <div class="row-title">
              {meterWithId(series.meter) ? <a href={`#/meters/${series.meter}`}>{name}</a> : name}{' '}
              {series.is_new_meter && <Chip>{t('New meter')}</Chip>}
            </div>
            <p class="quiet">{[metricName(metric), dates(spanOf(series), zone), series.read_from].join(' · ')}</p>
          </div>
        </div>
        {onTarget && fitting.length > 0 && (
          <Select
            label={t('Goes into')}
            value={target}
            choices={[['', t('Automatic')], ...fitting.map((meter): Choice => [meter.id, meter.name])]}
            onChange={onTarget}
          />
        )}
      </div>
      <dl class="figures packed small">
        {total !== null && <Figure label={t('Total')}>{stated(total, unit)}</Figure>}
        {cost !== undefined && <Figure label={t('Cost')}>{currency ? money(cost, currency) : number(cost)}</Figure>}
        <Figure label={t('New readings')}>{number(added)}</Figure>
        <Figure label={t('Replaced')}>{number(changed)}</Figure>
        <Figure label={t('Already there')}>{number(unchanged)}</Figure>
      </dl>
      {chart && chart.values.length > 1 && <SeriesChart {...{ chart, series, zone }} />}
    </li>
  );
}

export function HintsForm({
  hints,
  needed,
  onSubmit,
}: {
  hints: Hints;
  needed: string | undefined;
  onSubmit(hints: Hints): void;
}): VNode {
  const lists: [name: string, label: Phrase, choices: Choice[]][] = [
    ['metric', 'Measures', metricChoices()],
    ['unit', 'Unit', UNIT_NAMES],
    [
      'date_order',
      'Dates',
      [
        ['day_first', t('Day first')],
        ['month_first', t('Month first')],
      ],
    ],
    [
      'decimal',
      'Decimals',
      [
        ['point', '1,234.5'],
        ['comma', '1.234,5'],
      ],
    ],
    [
      'values',
      'Values',
      [
        ['amounts', t('Usage over a period')],
        ['readings', t('What the dial shows')],
      ],
    ],
    [
      'stamps',
      'A time marks',
      [
        ['start', t('The start of its period')],
        ['end', t('The end of its period')],
      ],
    ],
    ['bad_rows', 'Rows that cannot be used', [['skip', t('Skip them, however many')]]],
  ];
  const names = [...lists.map(([name]) => name), 'timezone', 'currency'];
  const submit = (event: Event): void => {
    event.preventDefault();
    const entries = new Entries(event.currentTarget as HTMLFormElement);
    onSubmit({
      meter: needed === 'meter' ? undefined : hints.meter,
      ...Object.fromEntries(names.map((name) => [name, entries.text(name)])),
    });
  };
  const mark = (name: string, field: VNode): VNode => (
    <div key={name} class={name === needed ? 'needed' : ''}>
      {field}
    </div>
  );
  return (
    <details open={[...names, 'meter'].includes(needed ?? '')}>
      <summary>{t('Say how to read it')}</summary>
      <form class="stack" onSubmit={submit}>
        <div class="fields">
          {lists.map(([name, label, choices]) =>
            mark(
              name,
              <Select label={t(label)} name={name} value={hints[name]} choices={[['', t('Automatic')], ...choices]} />,
            ),
          )}
          {mark(
            'timezone',
            <Field
              label={t('Time zone')}
              name="timezone"
              value={hints.timezone}
              placeholder={t('Automatic')}
              suggestions={Intl.supportedValuesOf('timeZone')}
            />,
          )}
          {mark(
            'currency',
            <Field label={t('Currency')} name="currency" value={hints.currency} placeholder={t('Automatic')} />,
          )}
        </div>
        <div class="actions">
          <button type="submit" class="button">
            {t('Read it again')}
          </button>
        </div>
      </form>
    </details>
  );
}
