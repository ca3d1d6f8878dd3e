import type { VNode } from 'preact';
import type { trashReply } from '../../api/trash.ts';
import { change, get, type Reply } from '../data/api.ts';
import { may } from '../data/home.ts';
import { useGet } from '../data/load.ts';
import { Button } from '../ui/button.tsx';
import { confirmFirst } from '../ui/dialog.tsx';
import { Badge, lookOf } from '../ui/icon.tsx';
import { Card, Loaded, Row, Rows } from '../ui/layout.tsx';
import { toast } from '../ui/toast.tsx';
import { number } from '../words/figures.ts';
import { dates, spanOf, time } from '../words/times.ts';
import { t } from '../words/words.ts';

type Item = Reply<typeof trashReply>['items'][number];

/** The last sentence of a dialog that removes a meter or readings. */
export function canBeBroughtBack(): string {
  return t('For 30 days you can bring what is removed back from the trash, under Settings.');
}

async function bringBack(items: readonly Item[]): Promise<void> {
  for (const { id } of items) await change('POST', `/trash/${id}/restore`);
  toast(t('Brought back.'));
}

/** Runs a removal, and offers to undo what it has put in the trash. `remove` may give a message of its own. */
export async function withUndo(remove: () => Promise<unknown>): Promise<void> {
  // A trash that cannot be listed must not stand in the way of the removal, nor hide that it was done.
  const list = (): Promise<Item[] | undefined> =>
    get<typeof trashReply>('/trash').then(
      ({ items }) => items,
      () => undefined,
    );
  const before = await list();
  const message = await remove();
  const added = (before && (await list())?.filter((item) => !before.some(({ id }) => id === item.id))) ?? [];
  const undo = added.length > 0 ? <Button label={t('Undo')} onClick={() => bringBack(added)} /> : undefined;
  if (typeof message === 'string') toast(message, 'good', undo);
  else if (undo) toast(t('Moved to the trash.'), 'good', undo);
}

export function Trash(): VNode {
  const trash = useGet<typeof trashReply>('/trash');
  const empty = (): void =>
    confirmFirst(t('Empty the trash'), t('This cannot be undone.'), t('Delete'), () => change('DELETE', '/trash'));
  return (
    <Card
      title={t('Trash')}
      note={t('Removed meters and deleted readings stay here for 30 days.')}
      actions={may('admin') && !!trash.data?.items.length && <Button label={t('Empty the trash')} onClick={empty} />}
    >
      <Loaded from={trash}>
        {({ items }) => (
          <Rows none={t('The trash is empty.')}>
            {items.map((item) => (
              <TrashRow key={item.id} item={item} />
            ))}
          </Rows>
        )}
      </Loaded>
    </Card>
  );
}

function TrashRow({ item }: { item: Item }): VNode {
  const { kind, name, start, end } = item;
  const title = kind === 'meter' ? name : t('Readings of {name}', { name });
  const note = [
    t('Readings: {count}', { count: number(item.readings) }),
    start && end && dates(spanOf({ start, end })),
    t('Deleted {when}', { when: time(item.deleted_at) }),
    t('Kept until {date}', { date: time(item.expires_at, 'date') }),
  ];
  const label = t('Delete for good: {name}', { name: title });
  const consequence = [
    t('This cannot be undone.'),
    kind === 'meter' ? t('Its other readings in the trash go too.') : '',
  ];
  const remove = (): void =>
    confirmFirst(label, consequence.join(' '), t('Delete'), () => change('DELETE', `/trash/${item.id}`));
  return (
    <Row lead={<Badge {...lookOf(item.metric)} />} title={title} note={note.filter(Boolean).join(' · ')}>
      {may('admin') && (
        <>
          <Button label={t('Bring back')} onClick={() => bringBack([item])} />
          <Button look="bare" icon="trash" label={label} onClick={remove} />
        </>
      )}
    </Row>
  );
}
