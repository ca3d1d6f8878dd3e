import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { metersReply } from '../../../api/meters.ts';
import type { deletedReply, storedReply } from '../../../api/readings.ts';
import { BUCKETS } from '../../../metering/calendar.ts';
import { isLevel, slugOf } from '../../../metering/meter.ts';
import { metricFacts } from '../../../metering/metrics.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { ApiError, change, get, spanQuery, urlOf } from '../../data/api.ts';
import { prefer, preferences } from '../../data/browser.ts';
import { freeId, home, now } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { go } from '../../data/route.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { toast } from '../../ui/toast.tsx';
import { number, ownersUnit } from '../../words/figures.ts';
import { metricChoices, unitsLike, unitsOf } from '../../words/metric-names.ts';
import { fromInput, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { BUCKET_NAMES } from './view.ts';

export function MeterDialog({ meter }: { meter?: Meter }): VNode {
  const save = async (entries: Entries): Promise<void> => {
    const body = {
      name: entries.text('name') ?? '',
      metric: entries.text('metric'),
      timezone: entries.text('timezone'),
    };
    if (meter) {
      await change('PUT', `/meters/${meter.id}`, body);
      return;
    }
    // PUT would also change a meter that was made since this page last looked.
    const { meters } = await get<typeof metersReply>('/meters');
    const id = freeId(slugOf(body.name) || 'meter', meters);
    await change('PUT', `/meters/${id}`, body);
    go(`/meters/${id}`);
  };
  return (
    <Dialog
      title={meter ? t('Edit {name}', { name: meter.name }) : t('Add a meter')}
      action={t('Save')}
      onSubmit={save}
    >
      <Field label={t('Name')} name="name" value={meter?.name} required />
      <Select label={t('Measures')} name="metric" value={meter?.metric} choices={metricChoices()} />
      <Field
        label={t('Time zone')}
        name="timezone"
        value={meter?.timezone ?? home().timezone}
        required
        suggestions={Intl.supportedValuesOf('timeZone')}
      />
    </Dialog>
  );
}

function spanIn(entries: Entries, zone: string): Span {
  const [start, end] = ['from', 'to'].map((name) => fromInput(entries.text(name) ?? '', zone));
  if (!(start < end)) throw new ApiError(t('The end must be after the start.'), 400, 'to');
  return { start, end };
}

function SpanFields({ span, zone }: { span: Span; zone: string }): VNode {
  return (
    <div class="fields">
      <Field label={t('From')} name="from" type="datetime-local" value={toInput(span.start, zone)} required />
      <Field label={t('Until')} name="to" type="datetime-local" value={toInput(span.end, zone)} required />
    </div>
  );
}

/** Dials of water meters count cubic metres, and taking those for litres would be wrong by a thousand. */
function dialUnit(meter: Meter): string {
  const unit = ownersUnit(meter.unit);
  const usual = unit === 'L' && metricFacts(meter.metric).medium === 'water' ? 'm³' : unit;
  return preferences.value.dialUnits?.[meter.id] ?? usual;
}

export function ReadingDialog({ meter }: { meter: Meter }): VNode {
  const [kind, setKind] = useState(isLevel(meter) ? 'level' : 'counter');
  const zone = meter.timezone;
  const save = async (entries: Entries): Promise<void> => {
    const { from: start, to: end } =
      kind === 'interval' ? spanQuery(spanIn(entries, zone)) : { from: undefined, to: undefined };
    const at = kind === 'interval' ? undefined : new Date(fromInput(entries.text('at') ?? '', zone)).toISOString();
    const readings = [{ at, start, end, value: entries.number('value') }];
    const { rejected } = await change<typeof storedReply>('POST', `/meters/${meter.id}/readings`, {
      kind,
      unit: entries.text('unit'),
      readings,
    });
    if (rejected.length > 0) throw new Error(rejected[0].reason);
    prefer({ dialUnits: { ...preferences.value.dialUnits, [meter.id]: entries.text('unit') } });
    toast(t('Saved.'));
  };
  return (
    <Dialog title={t('Enter a reading')} action={t('Save')} onSubmit={save}>
      {!isLevel(meter) && (
        <Select
          label={t('Kind')}
          choices={[
            ['counter', t('What the dial shows')],
            ['interval', t('Usage over a period')],
          ]}
          onChange={setKind}
        />
      )}
      <div class="fields">
        <Field label={t('Value')} name="value" type="number" required />
        <Select
          label={t('Unit')}
          name="unit"
          value={dialUnit(meter)}
          choices={[...new Set([...unitsLike([meter.unit]), ...unitsOf(meter.metric)])]}
        />
      </div>
      {kind === 'interval' ? (
        <SpanFields span={{ start: now() - DAY, end: now() }} zone={zone} />
      ) : (
        <Field label={t('Read at')} name="at" type="datetime-local" value={toInput(now(), zone)} hint={zone} required />
      )}
    </Dialog>
  );
}

export function EraseDialog({ meter, span }: { meter: Meter; span: Span }): VNode {
  const erase = async (entries: Entries): Promise<void> => {
    const query = spanQuery(spanIn(entries, meter.timezone));
    const { deleted } = await change<typeof deletedReply>('DELETE', `/meters/${meter.id}/readings`, undefined, query);
    toast(t('Readings deleted: {count}.', { count: number(deleted) }));
  };
  return (
    <Dialog title={t('Delete readings')} action={t('Delete')} isDanger onSubmit={erase}>
      <p>
        {t(
          'The readings within this span go for good, and leave a gap. So does all of a counter’s step that reaches into it.',
        )}
      </p>
      <SpanFields span={span} zone={meter.timezone} />
    </Dialog>
  );
}

export function ExportDialog({ meter }: { meter?: Meter }): VNode {
  const download = async (entries: Entries): Promise<void> => {
    const last = entries.text('to');
    const to = last && new Date(Date.parse(last) + DAY).toISOString().slice(0, 10);
    const href = urlOf('/export', {
      meter: meter?.id,
      format: entries.text('format'),
      bucket: entries.text('bucket'),
      from: entries.text('from'),
      to,
    });
    // Check the status first, since the browser would save an error as if it were the file.
    const answer = await fetch(href);
    if (!answer.ok) throw new Error((await answer.json()).error.message);
    await answer.body?.cancel();
    Object.assign(document.createElement('a'), { href, download: '' }).click();
  };
  return (
    <Dialog title={t('Export')} action={t('Download')} onSubmit={download}>
      <div class="fields">
        <Select
          label={t('Format')}
          name="format"
          choices={[
            ['csv', 'CSV'],
            ['xml', 'Green Button XML'],
          ]}
        />
        <Select
          label={t('Per')}
          name="bucket"
          choices={[['', t('Reading')], ...BUCKETS.map((name) => [name, t(BUCKET_NAMES[name])] as const)]}
        />
      </div>
      <div class="fields">
        <Field label={t('First day')} name="from" type="date" />
        <Field label={t('Last day')} name="to" type="date" />
      </div>
      <p class="quiet">{t('Without dates, you get the whole history.')}</p>
    </Dialog>
  );
}
