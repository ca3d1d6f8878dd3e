import type { VNode } from 'preact';
import type { deletedReply } from '../../../api/readings.ts';
import { BUCKETS } from '../../../metering/calendar.ts';
import { DAY, type Span } from '../../../metering/time.ts';
import { ApiError, change, spanQuery, urlOf } from '../../data/api.ts';
import type { Meter } from '../../data/replies.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { type Entries, Field, Select } from '../../ui/fields.tsx';
import { number } from '../../words/figures.ts';
import { fromInput, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { canBeBroughtBack, withUndo } from '../trash.tsx';
import { BUCKET_NAMES } from './view.ts';

export function spanIn(entries: Entries, zone: string): Span {
  const [start, end] = ['from', 'to'].map((name) => fromInput(entries.text(name) ?? '', zone));
  if (!(start < end)) throw new ApiError(t('The end must be after the start.'), 400, 'to');
  return { start, end };
}

export function SpanFields({ span, zone }: { span: Span; zone: string }): VNode {
  return (
    <div class="fields">
      <Field label={t('From')} name="from" type="datetime-local" value={toInput(span.start, zone)} required />
      <Field label={t('Until')} name="to" type="datetime-local" value={toInput(span.end, zone)} required />
    </div>
  );
}

export function EraseDialog({ meter, span }: { meter: Meter; span: Span }): VNode {
  const erase = async (entries: Entries): Promise<string> => {
    const query = spanQuery(spanIn(entries, meter.timezone));
    const { deleted } = await change<typeof deletedReply>('DELETE', `/meters/${meter.id}/readings`, undefined, query);
    return t('Readings deleted: {count}.', { count: number(deleted) });
  };
  return (
    <Dialog
      title={t('Delete readings')}
      action={t('Delete')}
      isDanger
      onSubmit={(entries) => withUndo(() => erase(entries))}
    >
      <p>
        {t('The readings within this span go, and leave a gap. So does all of a counter’s step that reaches into it.')}{' '}
        {canBeBroughtBack()}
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
