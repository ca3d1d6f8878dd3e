import type { Cell } from './cells.ts';

export type Decimal = 'point' | 'comma';

const SIMPLE = /^-?\d+(?:([.,])(\d+))?$/;
const DRESSED =
  /^(\()?([+-])? ?(?:[$€£]|[A-Z]{1,3}\$?)? ?([+-])?([\d.,][\d.,' ]*(?:[eE][+-]?\d+)?)(-)? ?([^\d()]{0,20}|m3|ft3)\)?$/;
const GROUPED: Record<Decimal, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}([,' ]\d{3})+|\d\d?(,\d\d)+,\d{3})(\.\d*)?(e[+-]?\d+)?$/i,
  comma: /^(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};

const ESTIMATED = / ?(\*+|[([]?\b(est|estimated?|actual|geschat|gesch(ä|ae)tzt|estimée?)\.?[\])]?|[([][a-z][\])])$/i;

/** How files say that there is no value. */
export function isBlank(cell: Cell | undefined): boolean {
  return (
    cell === undefined ||
    cell === '' ||
    (typeof cell === 'string' &&
      cell.length < 12 &&
      /^([-–—?*.]+|#?n[/.]?[av]\.?|nan|null|none|unknown|unavailable|undefined|missing|no data|no ct)$/i.test(cell))
  );
}

/** Reads numbers with one decimal mark where both would do, and keeps what the others show about the right mark. */
export class NumberReader {
  /** A number that can only be read with that mark. */
  readonly proof: Partial<Record<Decimal, string>> = {};
  /** A number such as 1.234 or 1,234, by the mark in it. */
  readonly open: Partial<Record<Decimal, string>> = {};
  /** Whether there are whole numbers that would stand well beside thousands. */
  hasHundreds = false;
  /** What stood after the last number read, such as its unit. */
  suffix = '';

  constructor(readonly decimal: Decimal) {}

  /** NaN for a cell that is no number. */
  read(cell: Cell): number {
    this.suffix = '';
    if (typeof cell === 'number') return cell;
    const simple = SIMPLE.exec(cell);
    if (simple && simple[2]?.length !== 3) {
      if (simple[1]) this.proof[simple[1] === '.' ? 'point' : 'comma'] ??= cell;
      else if (cell.length === 3) this.hasHundreds = true;
      return Number(simple[1] === ',' ? cell.replace(',', '.') : cell);
    }
    if (simple && /^-?0[.,]/.test(cell)) {
      this.proof[simple[1] === '.' ? 'point' : 'comma'] ??= cell;
      return Number(cell.replace(',', '.'));
    }
    return cell.length > 50 ? Number.NaN : this.readDressed(cell);
  }

  /** A number with separators, a currency, brackets or a unit. */
  private readDressed(cell: string): number {
    const match = DRESSED.exec(
      cell
        .replace(ESTIMATED, '')
        .replace(/(?<=\d),-+$/, '')
        .replace(/[０-９．，]/g, (wide) => wide.normalize('NFKC'))
        .replace(/\s/g, ' ')
        .replace(/[−–]/, '-')
        .replaceAll('’', "'")
        .replace(/^'/, ''),
    );
    if (!match || !/\d/.test(match[4])) return Number.NaN;
    const digits = match[4].trim();
    const [point, comma] = [GROUPED.point.test(digits), GROUPED.comma.test(digits)];
    if (!point && !comma) return Number.NaN;
    const decimal = point && comma ? this.decimal : point ? 'point' : 'comma';
    if (point !== comma) this.proof[decimal] ??= cell;
    else if (/[.,]/.test(digits)) this.open[digits.includes('.') ? 'point' : 'comma'] ??= cell;
    this.suffix = match[6].trim();
    const number = Number(
      decimal === 'point' ? digits.replace(/[,' ]/g, '') : digits.replace(/[.' ]/g, '').replace(',', '.'),
    );
    return match[1] || match[5] || match[2] === '-' || match[3] === '-' ? -number : number;
  }
}

export function looksLikeNumber(cell: Cell): boolean {
  return (
    typeof cell === 'number' ||
    (!/^[A-Z]+ ?\d/.test(cell.replace(/^(USD|EUR|GBP|CAD|CHF)/, '')) &&
      !Number.isNaN(new NumberReader('point').read(cell)))
  );
}
