import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { previewReply, storedReply } from '../../../api/readings.ts';
import { isLevel } from '../../../metering/meter.ts';
import type { ReadingKind } from '../../../metering/reading.ts';
import { DAY, SECOND } from '../../../metering/time.ts';
import { convert, type Unit, unitFacts } from '../../../metering/units.ts';
import { ask, refresh } from '../../data/api.ts';
import { prefer, preferences } from '../../data/browser.ts';
import { now } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { Check, Entries, Field, Select } from '../../ui/fields.tsx';
import { Figure, Notice } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { stated } from '../../words/figures.ts';
import { unitsLike, unitsOf } from '../../words/metric-names.ts';
import { fromInput, spanOf, time, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { verdictPath } from './anomaly-entry.tsx';
import { effectsOf, whenOf } from './anomaly-text.ts';
import { dialUnit, exactly, inUnit, type Measure } from './dial.ts';
import { SpanFields, spanIn } from './dialogs.tsx';
import { isDoubtful, type Outlook, outlookOf, type Preview, type TypedReading } from './outlook.ts';

/** The preview waits this long for the next key. */
const TYPING_PAUSE = 0.4 * SECOND;

export interface StoredReading extends Measure {
  kind: ReadingKind;
  start: string;
  end: string;
}

interface Trial {
  reading: TypedReading;
  /** False while only the last reading is looked up. */
  hasValue: boolean;
  preview: Preview;
}

function bodyOf({ kind, unit, value, start, end }: TypedReading): object {
  const [from, to] = [start, end].map((instant) => new Date(instant).toISOString());
  return { kind, unit, readings: [kind === 'interval' ? { start: from, end: to, value } : { at: from, value }] };
}

function readingIn(entries: Entries, meter: Meter, stored: StoredReading | undefined): TypedReading {
  const measure = { value: entries.number('value') ?? 0, unit: entries.text('unit') as Unit };
  if (stored) return { kind: stored.kind, ...spanOf(stored), ...measure };
  if (entries.text('kind') === 'interval') return { kind: 'interval', ...spanIn(entries, meter.timezone), ...measure };
  const at = fromInput(entries.text('at') ?? '', meter.timezone);
  return { kind: isLevel(meter) ? 'level' : 'counter', start: at, end: at, ...measure };
}

/** Takes a new reading, or with `stored` another value for one. It shows what that comes to, and asks if that is odd. */
export function ReadingDialog({ meter, stored }: { meter: Meter; stored?: StoredReading }): VNode {
  const fields = useRef<HTMLDivElement>(null);
  const pending = useRef<{ turn: number; timer?: number }>({ turn: 0 }).current;
  const [trial, setTrial] = useState<Trial | undefined>(undefined);
  const [refusals, setRefusals] = useState(0);
  const path = `/meters/${meter.id}/readings`;

  const tryOut = async (entries: Entries): Promise<Trial> => {
    clearTimeout(pending.timer);
    const turn = ++pending.turn;
    let tried: Trial | undefined;
    try {
      const reading = readingIn(entries, meter, stored);
      const preview = await ask<typeof previewReply>('POST', `${path}/preview`, { body: bodyOf(reading) });
      tried = { reading, preview, hasValue: entries.text('value') !== undefined };
      return tried;
    } finally {
      if (turn === pending.turn) setTrial(tried);
    }
  };
  // A form that is half filled in has no preview. Saving it tells what is wrong.
  const look = (): void => void tryOut(new Entries(fields.current?.closest('form') as HTMLFormElement)).catch(() => {});
  const lookSoon = (): void => {
    clearTimeout(pending.timer);
    pending.timer = window.setTimeout(look, TYPING_PAUSE);
  };
  useEffect(() => {
    look();
    return () => clearTimeout(pending.timer);
  }, []);
  // On a phone the question is below the fold.
  useEffect(() => {
    fields.current?.parentElement?.querySelector('.notice')?.scrollIntoView({ block: 'nearest' });
  }, [refusals]);

  const save = async (entries: Entries): Promise<void> => {
    const { reading, preview } = await tryOut(entries);
    if (preview.rejected.length > 0) throw new Error(preview.rejected[0].reason);
    const outlook = outlookOf(reading, preview, meter.net);
    // The tick is for one value, and says nothing of one that was typed after it.
    const [isRight, isReplaced] = ['right', 'replaced'].map((name) => entries.text(name) === JSON.stringify(reading));
    if (isDoubtful(outlook) && !isRight && !isReplaced) {
      setRefusals(refusals + 1);
      throw new Error(t('Not saved yet. Correct the reading, or tick that it is right.'));
    }
    const { rejected } = await ask<typeof storedReply>('POST', path, { body: bodyOf(reading) });
    if (rejected.length > 0) throw new Error(rejected[0].reason);
    if (!stored) prefer({ dialUnits: { ...preferences.value.dialUnits, [meter.id]: reading.unit } });
    // The jump to another meter's count is no usage, which is what the verdict "glitch" says of it.
    const verdict = isReplaced ? 'glitch' : 'real';
    try {
      for (const anomaly of outlook.own) await ask('PUT', verdictPath(anomaly), { body: { verdict } });
    } finally {
      await refresh();
    }
    toast(t('Saved.'));
  };
  return (
    <Dialog title={stored ? t('Correct a reading') : t('Enter a reading')} action={t('Save')} onSubmit={save}>
      <div ref={fields} class="stack" onInput={lookSoon}>
        {stored ? <Correction meter={meter} stored={stored} /> : <NewReading meter={meter} />}
      </div>
      {trial && <Result meter={meter} trial={trial} />}
    </Dialog>
  );
}

function ValueFields({ value, unit, units }: { value?: number; unit: Unit; units: Unit[] }): VNode {
  return (
    <div class="fields narrow">
      <Field label={t('Value')} name="value" type="number" value={value} required />
      <Select label={t('Unit')} name="unit" value={unit} choices={units} />
    </div>
  );
}

function NewReading({ meter }: { meter: Meter }): VNode {
  const [kind, setKind] = useState('counter');
  const [openedAt] = useState(now);
  const zone = meter.timezone;
  return (
    <>
      {!isLevel(meter) && (
        <Select
          label={t('Kind')}
          name="kind"
          choices={[
            ['counter', t('What the dial shows')],
            ['interval', t('Usage over a period')],
          ]}
          onChange={setKind}
        />
      )}
      <ValueFields
        unit={dialUnit(meter)}
        units={[...new Set([...unitsLike([meter.unit]), ...unitsOf(meter.metric)])]}
      />
      {kind === 'interval' ? (
        <SpanFields span={{ start: openedAt - DAY, end: openedAt }} zone={zone} />
      ) : (
        <Field
          label={t('Read at')}
          name="at"
          type="datetime-local"
          value={toInput(openedAt, zone)}
          hint={zone}
          required
        />
      )}
    </>
  );
}

function Correction({ meter, stored }: { meter: Meter; stored: StoredReading }): VNode {
  return (
    <>
      <p>
        {whenOf(meter, stored)}: {exactly(stored)}
      </p>
      <ValueFields {...stored} units={unitsLike([stored.unit], unitFacts(stored.unit).isRate === true)} />
    </>
  );
}

/** All in the unit that was typed, so that it can be held against the dial. */
function Result({ meter, trial: { reading, preview, hasValue } }: { meter: Meter; trial: Trial }): VNode | null {
  // The first reading decides what a meter is kept in, and the preview of one that is refused does not know.
  if (unitFacts(reading.unit).dimension !== unitFacts(preview.unit).dimension) return null;
  const unit = reading.kind === 'rate' ? preview.unit : reading.unit;
  const exact = (value: number): string => exactly(inUnit({ value, unit: preview.unit }, unit));
  const rough = (value: number): string => stated(convert(value, preview.unit, unit), unit);
  const last = preview.last_believed;
  const outlook = hasValue && preview.accepted > 0 ? outlookOf(reading, preview, meter.net) : undefined;
  const usage = outlook?.usage;
  const isAsked = outlook !== undefined && isDoubtful(outlook);
  const changesTotal = outlook && !isAsked && preview.usage !== 0 && exact(preview.usage) !== exact(usage?.amount ?? 0);
  if (!last && !usage && !isAsked && !changesTotal) return null;
  return (
    <>
      <dl class="figures small" aria-live="polite">
        {last && (
          <Figure label={t('Last reading')} note={time(last.start, 'moment', meter.timezone)}>
            {exact(last.value)}
          </Figure>
        )}
        {usage && (
          <Figure
            label={last ? t('Usage since then') : t('Usage in this period')}
            note={
              usage.length > DAY
                ? t('{amount} a day', { amount: rough((usage.amount * DAY) / usage.length) })
                : undefined
            }
          >
            {exact(usage.amount)}
          </Figure>
        )}
        {changesTotal && <Figure label={t('Change of the total')}>{rough(preview.usage)}</Figure>}
      </dl>
      {isAsked && (
        <Question
          key={JSON.stringify(reading)}
          {...{ meter, reading, outlook }}
          usual={rough(preview.usual_per_day ?? 0)}
        />
      )}
    </>
  );
}

interface QuestionProps {
  meter: Meter;
  reading: TypedReading;
  outlook: Outlook;
  usual: string;
}

function Question({ meter, reading, outlook: { isNegative, isFarBeyond, doubts, own }, usual }: QuestionProps): VNode {
  let doubt = t('This does not fit the meter’s other readings.');
  if (isNegative) doubt = t('This is lower than the last reading.');
  else if (isFarBeyond) doubt = t('This is far more than the usual {amount} a day.', { amount: usual });
  const wouldBookJump =
    reading.kind === 'counter' && own.some(({ kind, before, seen }) => kind !== 'scale' && seen > before);
  const isShifted = doubts.some(({ kind }) => kind === 'scale');
  return (
    <Notice mood="warn">
      <p>
        {doubt}{' '}
        {isShifted ? t('Is the decimal point in the right place?') : t('Check the value, the unit and the time.')}
      </p>
      <Check
        label={t('The reading is right')}
        name="right"
        value={JSON.stringify(reading)}
        hint={own[0] && effectsOf(meter, own[0]).real}
      />
      {wouldBookJump && (
        <Check
          label={t('The meter was replaced')}
          name="replaced"
          value={JSON.stringify(reading)}
          hint={t('Counts on from this reading, without the jump to it.')}
        />
      )}
    </Notice>
  );
}
