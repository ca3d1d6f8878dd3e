import { overlay } from '../overlay.ts';
import { rateClaims } from '../rate.ts';
import type { Entry } from '../reading.ts';
import { counterClaims, intervalClaims, withoutSpikes } from './claims.ts';
import { CounterValidator } from './counter-validator.ts';
import type { Finding, ValidatedKind, Validator } from './finding.ts';
import type { Profile } from './profile.ts';
import { SpikeValidator } from './spike-validator.ts';

/** All that a new validator finds in some readings, which are in order of time. */
export function findingsIn(validator: Validator, readings: readonly Entry[]): Finding[] {
  return readings.flatMap((_, index) => validator.take(readings, index)).concat(validator.open());
}

/** The usage that some readings stand for by themselves, as segments in order of time. */
export function usageOf(kind: ValidatedKind, readings: Entry[], profile: Profile): Entry[] {
  if (kind === 'counter') return counterClaims(readings, findingsIn(new CounterValidator(profile, []), readings));
  const findings = findingsIn(new SpikeValidator(profile, []), readings);
  return kind === 'rate' ? withoutSpikes(rateClaims(readings), findings) : overlay(intervalClaims(readings, findings));
}
