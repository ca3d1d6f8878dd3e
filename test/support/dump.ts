/** Every row of a ledger's file by table, as sorted texts. */
export function dumpOf({ database: { connection } }, leftOut = []) {
  const tables = connection.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").pluck().all();
  const textOf = (row) => JSON.stringify(row.map((value) => (Buffer.isBuffer(value) ? value.toString('hex') : value)));
  const rowsOf = (table) => connection.prepare(`SELECT * FROM ${table}`).raw().all().map(textOf).sort();
  return Object.fromEntries(tables.filter((table) => !leftOut.includes(table)).map((table) => [table, rowsOf(table)]));
}
