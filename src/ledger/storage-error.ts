/** The data folder cannot be used. The message says why, and what to do. */
export class StorageError extends Error {
  constructor(
    message: string,
    readonly isInUse = false,
  ) {
    super(message);
    this.name = 'StorageError';
  }
}

/** One stored value cannot be trusted. The message is a clause, to follow "Nothing was stored: " and the like. */
export class DamagedValue extends StorageError {
  constructor(what: string, fault: string) {
    super(`${what} is damaged in the ledger's file (${fault}). Restore a backup of the data folder.`);
  }
}
