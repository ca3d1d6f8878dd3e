import type { VNode } from 'preact';
import type { ColumnLayout, TableLayout } from '../../../imports/layout.ts';
import type { ImportPreview } from '../../../imports/report.ts';
import { Button } from '../../ui/button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { type Choice, type Entries, Select } from '../../ui/fields.tsx';
import { Icon, lookOf } from '../../ui/icon.tsx';
import { t } from '../../words/words.ts';
import { ColumnDialog } from './column-dialog.tsx';
import { type Edit, withColumn } from './edits.ts';
import { columnName, meaningText, ROLES } from './names.ts';

const SHOWN_LABELS = 4;
const OFFSETS = Array.from(
  { length: 25 },
  (_, index) => `${index < 12 ? '-' : '+'}${String(Math.abs(index - 12)).padStart(2, '0')}:00`,
);

interface TableProps {
  table: TableLayout;
  sample: ImportPreview['samples'][number];
  onEdit(edit: Edit): void;
}

/** A table's first rows, under what each column is taken for. */
export function LayoutTable({ table, sample, onEdit }: TableProps): VNode {
  const { columns, sheet } = table;
  const title = sheet ? t('How “{name}” is read', { name: sheet }) : t('How the columns are read');
  const change = (column: ColumnLayout): void =>
    openDialog(<ColumnDialog column={column} all={columns} onSave={(changed) => onEdit(withColumn(changed))} />);
  return (
    <div class="stack">
      <div class="heading">
        <div>
          <h3>{title}</h3>
          <p class="quiet">{t('Press a column to change it.')}</p>
        </div>
        <Button
          label={t('Header and clock')}
          onClick={() => openDialog(<TableDialog {...{ table, sample, onEdit }} />)}
        />
      </div>
      <div class="table file-columns">
        <table aria-label={title}>
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column.column} scope="col">
                  <ColumnButton column={column} onClick={() => change(column)} />
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {sample.rows.map(({ line, cells }, index) => (
              <tr key={`${line} ${index}`}>
                {columns.map(({ column = 1, role }) => (
                  <td key={column} class={role === 'ignore' ? 'quiet' : ''}>
                    {role === 'intervals'
                      ? `${cells.slice(column - 1, column + 5).join('  |  ')} …`
                      : cells[column - 1]}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </div>
  );
}

function ColumnButton({ column, onClick }: { column: ColumnLayout; onClick(): void }): VNode {
  const { role = 'ignore', rows = [{ ...column, label: '' }] } = column;
  const isUsage = role === 'usage' || role === 'intervals';
  const metric = rows.map((row) => row.metric).find((one) => one !== 'ignore');
  const texts = isUsage ? [...new Set(rows.map(meaningText))] : [t(ROLES[role])];
  const look = isUsage ? `taken ${metric ? lookOf(metric).tone : ''}` : role === 'ignore' ? 'unused' : '';
  return (
    <button type="button" class={`file-column ${look}`} onClick={onClick}>
      <strong>
        {columnName(column)}
        {role === 'intervals' && ' …'} <Icon name="pencil" />
      </strong>
      {texts.slice(0, SHOWN_LABELS).map((text) => (
        <span key={text}>{text}</span>
      ))}
      {texts.length > SHOWN_LABELS && <span>…</span>}
    </button>
  );
}

function TableDialog({ table, sample: { top }, onEdit }: TableProps): VNode {
  const rows = table.header_rows ?? [];
  const lines = top.map(
    ({ line, cells }): Choice => [String(line), `${line}: ${cells.filter(Boolean).join(' | ').slice(0, 60)}`],
  );
  // A header further down than the lines that are shown can only be kept.
  for (const line of rows) if (!top.some((row) => row.line === line)) lines.push(String(line));
  const save = async (entries: Entries): Promise<void> => {
    const [first = 0, last = first] = ['first', 'last'].map((name) => entries.number(name));
    const chosen = top
      .map(({ line }) => line)
      .filter((line) => first > 0 && line >= first && line <= Math.max(first, last));
    const isSame = first === (rows[0] ?? 0) && (last === (rows.at(-1) ?? 0) || first === 0);
    const utc_offset = entries.text('utc_offset');
    onEdit((before) =>
      isSame
        ? { ...before, utc_offset }
        : { sheet: before.sheet, header_rows: chosen.slice(0, 6), utc_offset, columns: [] },
    );
  };
  const offsets = [...new Set([...OFFSETS, table.utc_offset ?? '+00:00'])].filter((offset) => offset !== 'local');
  return (
    <Dialog title={t('Header and clock')} action={t('Save')} onSubmit={save}>
      <Select
        label={t('The header is on line')}
        name="first"
        value={rows[0]}
        choices={[['', t('No header')], ...lines]}
      />
      <Select
        label={t('It goes on to line')}
        name="last"
        value={rows.length > 1 ? rows.at(-1) : ''}
        choices={[['', t('It is one line')], ...lines]}
      />
      <Select
        label={t('The times are in')}
        name="utc_offset"
        value={table.utc_offset}
        choices={[
          ['', t('Automatic')],
          ['local', t('Local time, with summer time')],
          ...offsets.map((offset): Choice => [offset, t('UTC{offset} all year', { offset })]),
        ]}
      />
    </Dialog>
  );
}
