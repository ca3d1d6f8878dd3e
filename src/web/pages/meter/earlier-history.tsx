import type { VNode } from 'preact';
import type { coverageReply } from '../../../api/dashboard/coverage.ts';
import type { placesReply } from '../../../home/place-routes.ts';
import { writeFormula } from '../../../metering/formula.ts';
import { DAY } from '../../../metering/time.ts';
import { get, spanQuery } from '../../data/api.ts';
import { home, may, meterName } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Notice } from '../../ui/layout.tsx';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { saveMeter } from './meter-dialog.tsx';

/** The history that a meter has from before the start of a sum that it is a part of, or the same as. */
interface Earlier {
  id: string;
  sum: Meter;
  /** When the sum starts. */
  until: number;
  /** If the meter is a part: the other parts, whose later start keeps its history out. */
  younger?: string[];
}

async function startOf(id: string): Promise<number> {
  const { first_reading } = await get<typeof coverageReply>(
    `/meters/${id}/coverage`,
    spanQuery({ start: 0, end: DAY }),
  );
  return first_reading ? Date.parse(first_reading) : Infinity;
}

/** Of the sums that the meter is, is a part of, or is the same as. */
async function loadEarlier(shown: string): Promise<Earlier[]> {
  const sums = home().meters.filter(
    ({ parts }) =>
      parts.length > 0 && parts.every(({ factor, implied, missing }) => (implied || factor > 0) && !missing),
  );
  if (sums.length === 0) return [];
  const { meters: places } = await get<typeof placesReply>('/home/meters');
  const found: Earlier[] = [];
  for (const sum of sums) {
    const parts = sum.parts.filter(({ implied }) => !implied).map(({ meter }) => meter);
    const alike = places.filter(({ same_as, reason }) => reason !== 'rate' && same_as.join() === sum.id);
    const ids = [...parts, ...alike.map(({ id }) => id)];
    if (shown !== sum.id && !ids.includes(shown)) continue;
    const [until, ...starts] = await Promise.all([sum.id, ...ids].map(startOf));
    ids.forEach((id, index) => {
      if (until === Infinity || starts[index] > until - DAY || ![sum.id, id].includes(shown)) return;
      const younger = parts.filter((_, other) => starts[other] > starts[index]);
      found.push({ id, sum, until, younger: parts.includes(id) ? younger : undefined });
    });
  }
  return found;
}

function CountDialog({ sum: meter, younger = [] }: Earlier): VNode {
  const terms = meter.parts
    .filter(({ implied }) => !implied)
    .map((part) => ({ ...part, isOptional: part.optional || younger.includes(part.meter) }));
  const save = (): Promise<void> =>
    saveMeter(meter, { name: meter.name, metric: meter.metric, formula: writeFormula(terms) });
  return (
    <Dialog title={t('Count the earlier history')} action={t('Save')} onSubmit={save}>
      <p>
        {t('{names} will count as zero wherever there are no readings, in later gaps too. To undo that, edit {sum}.', {
          names: younger.map(meterName).join(', '),
          sum: meter.name,
        })}
      </p>
    </Dialog>
  );
}

/** Says so where older history, such as an imported file, is not in a calculated sum, and what to do about it. */
export function EarlierHistory({ id }: { id: string }): VNode {
  const { data = [], isStale } = useLoad(id, () => loadEarlier(id), Infinity);
  const notices = (isStale ? [] : data).map((earlier) => {
    const { sum, until, younger } = earlier;
    const values = { name: meterName(earlier.id), sum: sum.name, day: time(until, 'date', sum.timezone) };
    return (
      <Notice key={`${sum.id} ${earlier.id}`} mood="warn">
        <span>
          {t('What {name} has from before {day} is not in {sum} or its bills.', values)}{' '}
          {younger
            ? t('A sum starts only once all its parts have readings.')
            : t('The History page does count it. For bills of that time, give {name} a tariff of its own.', values)}
        </span>
        {younger && may('write') && (
          <Button label={t('Count the earlier history')} onClick={() => openDialog(<CountDialog {...earlier} />)} />
        )}
      </Notice>
    );
  });
  return <>{notices}</>;
}
