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

export const REPAIR_ADVICE = 'Repair it under Health in the dashboard, or with "meterhouse repair".';

/** The ledger's file is not as it was written. */
export class DamagedLedger extends StorageError {}

/** One stored value cannot be trusted. The message is a clause, to follow "Nothing was stored: " and the like. */
export class DamagedValue extends DamagedLedger {
  constructor(what: string, fault: string) {
    super(`${what} is damaged in the ledger's file (${fault}). ${REPAIR_ADVICE}`);
  }
}
