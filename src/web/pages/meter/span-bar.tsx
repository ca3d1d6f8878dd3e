import type { VNode } from 'preact';
import { bucketAt } from '../../../metering/calendar.ts';
import type { Span } from '../../../metering/time.ts';
import { zoneNamed } from '../../../metering/zone.ts';
import { ApiError } from '../../data/api.ts';
import { now } from '../../data/home.ts';
import { Button, Segments } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { type Entries, Field } from '../../ui/fields.tsx';
import { fromInput, period, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { isShowable, PERIODS, type Period, periodOf, stepped, zoomed } from './range.ts';
import { BUCKET_NAMES } from './view.ts';

interface Choosing {
  span: Span;
  timezone: string;
  show(span: Span): void;
}

/** Chooses the period of a chart. It zooms in on the bar that was `pointed` at. */
export function SpanBar({ span, timezone, show, extent, pointed }: Choosing & { extent: Span; pointed?: Span }): VNode {
  const zone = zoneNamed(timezone);
  const everything = {
    start: bucketAt(extent.start, 'year', zone).start,
    end: bucketAt(Math.max(extent.start, extent.end - 1), 'year', zone).end,
  };
  const isEverything = span.start === everything.start && span.end === everything.end;
  const newest = Math.max(span.start, Math.min(span.end, now(), extent.end) - 1);
  const choose = (choice: Period | 'all'): void => show(choice === 'all' ? everything : bucketAt(newest, choice, zone));
  const inView =
    pointed && pointed.start >= span.start && pointed.end <= span.end ? pointed : { start: span.start, end: newest };
  const zoom = (factor: number): void => show(zoomed(span, factor, (inView.start + inView.end) / 2, zone));

  return (
    <div class="toolbar span-bar">
      <div class="stepper">
        <Button look="bare" icon="left" label={t('Earlier')} onClick={() => show(stepped(span, -1, zone))} />
        <h2>{period(span, timezone)}</h2>
        <Button
          look="bare"
          icon="right"
          label={t('Later')}
          disabled={span.end > Math.max(now(), extent.end)}
          onClick={() => show(stepped(span, 1, zone))}
        />
      </div>
      <Segments<Period | 'all'>
        label={t('Period')}
        choices={[...PERIODS.map((name): [Period, string] => [name, t(BUCKET_NAMES[name])]), ['all', t('All')]]}
        value={periodOf(span, zone) ?? (isEverything ? 'all' : undefined)}
        onChange={choose}
      />
      <span class="joined">
        <Button
          look="bare"
          icon="calendar"
          label={t('Choose dates')}
          onClick={() => openDialog(<DatesDialog {...{ span, timezone, show }} />)}
        />
        <Button look="bare" icon="minus" label={t('Zoom out')} onClick={() => zoom(3)} />
        <Button look="bare" icon="plus" label={t('Zoom in')} onClick={() => zoom(1 / 3)} />
      </span>
    </div>
  );
}

function DatesDialog({ span, timezone, show }: Choosing): VNode {
  const dateOf = (instant: number): string => toInput(instant, timezone).slice(0, 10);
  const submit = async (entries: Entries): Promise<void> => {
    const first = entries.text('first') ?? '';
    const [start, last] = [first, entries.text('last') ?? first]
      .map((date) => fromInput(date, timezone))
      .sort((a, b) => a - b);
    const chosen = { start, end: bucketAt(last, 'day', zoneNamed(timezone)).end };
    if (!isShowable(chosen))
      throw new ApiError(t('Choose days from the year 2000 on, at most 28 years apart.'), 0, 'first');
    show(chosen);
  };
  return (
    <Dialog title={t('Choose dates')} action={t('Show')} onSubmit={submit}>
      <div class="fields">
        <Field label={t('First day')} name="first" type="date" value={dateOf(span.start)} required />
        <Field label={t('Last day')} name="last" type="date" value={dateOf(span.end - 1)} />
      </div>
    </Dialog>
  );
}
