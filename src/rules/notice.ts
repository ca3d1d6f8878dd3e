import type { RuleType } from './definition.ts';

export const NOTICE_EVENTS = ['raised', 'warning', 'cleared'] as const;

/**
 * The event that outputs send when a rule is raised, warns or clears. Users' automations depend on these field names.
 */
export interface Notice {
  event: (typeof NOTICE_EVENTS)[number];
  /** The alert's id in the history. */
  alert: number;
  rule: string;
  name: string;
  type: RuleType;
  meter: string;
  meter_name: string;
  /** Whether the rule is raised now. Late data can tell of an alert that is already over. */
  active: boolean;
  step: number;
  value: number | null;
  threshold: number;
  unit: string;
  /** When the measurements crossed. */
  at: string;
  message: string;
}
