import type { ColumnLayout, FileLayout, TableLayout } from '../../../imports/layout.ts';

/** Changes a table of the layout that is shown. */
export type Edit = (table: TableLayout) => TableLayout;

/** A table's headers alone: it picks the table, and leaves all else to be recognised. */
function bare({ sheet, header_rows, columns }: TableLayout): TableLayout {
  return {
    sheet,
    header_rows,
    columns: columns.map(({ column, header, role }) => ({
      column,
      header,
      role: role === 'intervals' ? role : undefined,
    })),
  };
}

/** What the owner has said, with one more change to the table at `position` of those `shown`. */
export function edited(said: FileLayout | undefined, shown: FileLayout, position: number, edit: Edit): FileLayout {
  const before = said?.tables.length === shown.tables.length ? said.tables : shown.tables.map(bare);
  return {
    tables: before.map((table, index) => {
      const listed = table.columns.length > 0 ? table : { ...table, columns: bare(shown.tables[index]).columns };
      return index === position ? edit(listed) : table;
    }),
  };
}

export function withColumn(column: ColumnLayout): Edit {
  // There is one column for each part of a time, so the one that had this role is recognised anew.
  const isDisplaced = ({ role }: ColumnLayout): boolean =>
    role === column.role && /^(end_date|time|end_time|period)$/.test(role ?? '');
  return (table) => ({
    ...table,
    columns: table.columns.map((other) => {
      if (other.column === column.column) return column;
      return isDisplaced(other) ? { ...other, role: undefined } : other;
    }),
  });
}
