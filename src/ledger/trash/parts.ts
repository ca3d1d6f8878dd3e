import type { Meter } from '../../metering/meter.ts';
import type { Span } from '../../metering/time.ts';
import type { Recorder, RecorderParts } from '../recorder.ts';
import type { MeterRows } from './meter-rows.ts';
import type { TrashStore } from './store.ts';

/** What the trash needs of the ledger. */
export interface LedgerParts extends RecorderParts {
  recorder: Recorder;
  extentOf: (meter: Meter) => Span | undefined;
}

export interface TrashParts extends LedgerParts {
  trash: TrashStore;
  rows: MeterRows;
}
