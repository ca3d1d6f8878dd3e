import type { z } from 'zod';
import type { Ledger } from './ledger.ts';
import type { Table } from './table.ts';

/** A small table that is kept in memory as well. It is read again after a rollback, and when a meter took or brought rows. */
export class CachedTable<Row extends { id: string }> {
  private readonly table: Table<Row>;
  private rows: Map<string, Row> | undefined;

  constructor(
    private readonly ledger: Ledger,
    name: string,
    schema: z.ZodType<Row>,
    private readonly order = 'id',
  ) {
    this.table = ledger.table(name, schema);
    // Before any other listener, since that may ask for the rows.
    for (const event of ['removed', 'restoring', 'restored'] as const)
      ledger.events.prependListener(event, this.forget);
    this.byId();
  }

  get(id: string): Row | undefined {
    return this.byId().get(id);
  }

  /** In the given order, with the rows that were added since at the end. */
  all(): Row[] {
    return [...this.byId().values()];
  }

  put(row: Row): void {
    this.table.put(row);
    this.changing().set(row.id, row);
  }

  delete(id: string): void {
    this.table.delete('WHERE id = ?', id);
    this.changing().delete(id);
  }

  private readonly forget = (): void => {
    this.rows = undefined;
  };

  private byId(): Map<string, Row> {
    if (this.rows) return this.rows;
    this.rows = new Map(this.table.select(`ORDER BY ${this.order}`).map((row) => [row.id, row]));
    this.forgetOnRollback();
    return this.rows;
  }

  private changing(): Map<string, Row> {
    this.forgetOnRollback();
    return this.byId();
  }

  private forgetOnRollback(): void {
    const { database } = this.ledger;
    if (database.connection.inTransaction) database.after({ rollback: this.forget });
  }
}
