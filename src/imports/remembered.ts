import { z } from 'zod';
import type { Ledger } from '../ledger/ledger.ts';
import type { Settings } from '../ledger/settings.ts';
import { fileLayout } from './layout.ts';

const MAX_REMEMBERED = 100;

export type RememberedLayout = z.infer<typeof rememberedLayout>;
const rememberedLayout = z.object({
  /** The words of its headers. */
  signature: z.string(),
  /** What the file's name and title said about its medium, unit and direction. */
  stated: z.string(),
  /** Whether the file had times of day. */
  hasClock: z.boolean(),
  layout: fileLayout.shape.tables.element,
  file: z.string().nullable(),
  at: z.string(),
});

/** The layouts that the owner has confirmed, by the id of the import: undoing it also forgets them. */
export class RememberedLayouts {
  private readonly settings: Settings<RememberedLayout[]>;

  constructor(ledger: Ledger) {
    this.settings = ledger.settings('imports/layouts', z.array(rememberedLayout));
  }

  /** Newest first. */
  all(): RememberedLayout[] {
    return this.newestFirst().flatMap(([, layouts]) => layouts);
  }

  /** Layouts that are confirmed by a file with nothing new in it go with the last import. */
  add(importId: number, layouts: RememberedLayout[]): void {
    if (layouts.length === 0) return;
    const isReplaced = ({ signature }: RememberedLayout): boolean => layouts.some((one) => one.signature === signature);
    const kept = this.settings.get(String(importId))?.filter((one) => !isReplaced(one)) ?? [];
    this.settings.set(String(importId), [...layouts, ...kept]);
    for (const [key] of this.newestFirst().slice(MAX_REMEMBERED)) this.settings.delete(key);
  }

  forget(importId: number): void {
    this.settings.delete(String(importId));
  }

  private newestFirst(): [string, RememberedLayout[]][] {
    return this.settings.entries().sort(([a], [b]) => Number(b) - Number(a));
  }
}
