import { RequestError } from './request-error.ts';

/** A meter's share in a calculated meter. */
export interface Term {
  meter: string;
  factor: number;
  /** Written `meter?`: where it has no readings it counts as nothing, and makes no gap. */
  isOptional?: boolean;
}

export const MAX_FORMULA_LENGTH = 2000;
const LARGEST_FACTOR = 1e6;
const DEEPEST_BRACKETS = 20;
/** A number with decimals, a run of ids and hyphens, or any other single sign. */
const TOKEN = /(?:\d+\.\d*|\.\d+)(?![a-z_])|[a-z0-9_]+(?:-[a-z0-9_]+(?![a-z0-9_.]))*|\S/g;
const NUMBER = /^(\d+\.?\d*|\.\d+)$/;
/** The signs as word processors and phones write them. */
const SIGNS: Record<string, string> = { '−': '-', '–': '-', '×': '*', '·': '*', '÷': '/' };

/** What a piece of a formula comes to: a plain number, or meters. */
type Value = number | Term[];

function refuse(reason: string): never {
  throw new RequestError(`formula: ${reason}`, 'formula');
}

/** An id may have hyphens, so `a-b` is that meter if there is one, and otherwise `a` minus `b`. */
function splitAtHyphens(run: string, isMeter: (id: string) => boolean): string[] {
  const words = run.split('-');
  const tokens: string[] = [];
  for (let from = 0; from < words.length; ) {
    let to = words.length;
    while (to > from + 1 && !isMeter(words.slice(from, to).join('-'))) to--;
    tokens.push(...(from > 0 ? ['-'] : []), words.slice(from, to).join('-'));
    from = to;
  }
  return tokens;
}

function times(value: Value, factor: number): Value {
  return typeof value === 'number' ? value * factor : value.map((term) => ({ ...term, factor: term.factor * factor }));
}

class Parser {
  private position = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly isMeter: (id: string) => boolean,
  ) {}

  whole(): Value {
    const value = this.sum(0);
    const rest = this.tokens[this.position];
    if (rest === ',') refuse('write decimals with a point, as in "0.5 * plug".');
    if (rest !== undefined) refuse(`expected +, -, * or / before "${rest}".`);
    return value;
  }

  private sum(depth: number): Value {
    let value = this.product(depth);
    for (let sign = this.take('+', '-'); sign; sign = this.take('+', '-')) {
      const next = times(this.product(depth), sign === '-' ? -1 : 1);
      if (typeof value === 'number' && typeof next === 'number') value += next;
      else if (typeof value !== 'number' && typeof next !== 'number') value = [...value, ...next];
      else refuse('a plain number cannot be added to a meter, only multiplied with it.');
    }
    return value;
  }

  private product(depth: number): Value {
    let value = this.single(depth);
    for (let sign = this.take('*', '/'); sign; sign = this.take('*', '/')) {
      const next = this.single(depth);
      if (sign === '/' && next === 0) refuse('it divides by zero.');
      if (typeof next === 'number') value = times(value, sign === '/' ? 1 / next : next);
      else if (sign === '*' && typeof value === 'number') value = times(next, value);
      else refuse('a meter can only be multiplied or divided by a number.');
    }
    return value;
  }

  private single(depth: number): Value {
    if (depth > DEEPEST_BRACKETS) refuse('it has too many brackets within each other.');
    const sign = this.take('+', '-');
    if (sign) return times(this.single(depth + 1), sign === '-' ? -1 : 1);
    if (this.take('(')) {
      const value = this.sum(depth + 1);
      return this.take(')') ? value : refuse('a bracket is not closed.');
    }
    const [before, token, after] = [-1, 0, 1].map((offset) => this.tokens[this.position + offset]);
    if (token === undefined) refuse('it ends where a meter or a number is expected.');
    this.position++;
    // An id may be all digits. It is taken for a number where it scales something other than a decimal.
    const other = this.tokens[this.position + (after === '*' ? 1 : -3)];
    const scales = before === '/' || ((before === '*' || after === '*') && !other?.includes('.'));
    if (NUMBER.test(token) && (scales || !this.isMeter(token))) return Number(token);
    if (this.isMeter(token)) return [{ meter: token, factor: 1, ...(this.take('?') && { isOptional: true }) }];
    return refuse(/^\w/.test(token) ? `there is no meter "${token}".` : `"${token}" is not expected there.`);
  }

  private take(...signs: string[]): string | undefined {
    return signs.includes(this.tokens[this.position]) ? this.tokens[this.position++] : undefined;
  }
}

/** The meters of a formula such as `grid - 0.5 * (plug + oven)`, each once, with its factor. */
export function parseFormula(formula: string, isMeter: (id: string) => boolean): Term[] {
  if (formula.length > MAX_FORMULA_LENGTH) refuse(`it is longer than ${MAX_FORMULA_LENGTH} characters.`);
  const plain = formula.toLowerCase().replace(/[−–×·÷]/g, (sign) => SIGNS[sign]);
  const tokens = (plain.match(TOKEN) ?? []).flatMap((token) =>
    token === '-' ? token : splitAtHyphens(token, isMeter),
  );
  const value = new Parser(tokens, isMeter).whole();
  if (typeof value === 'number') refuse('it names no meter. Write meters by their ids, as in "low + high".');
  const byMeter = new Map<string, Term>();
  for (const term of value) {
    const factor = Number((term.factor + (byMeter.get(term.meter)?.factor ?? 0)).toPrecision(15));
    if (!(Math.abs(factor) <= LARGEST_FACTOR)) refuse('a factor is larger than a million.');
    byMeter.set(term.meter, { ...byMeter.get(term.meter), ...term, factor });
  }
  const terms = [...byMeter.values()];
  if (terms.every(({ factor }) => factor === 0)) refuse('it always comes to zero.');
  return terms;
}

/** Terms as a formula that `parseFormula` reads back. */
export function writeFormula(terms: readonly Term[], nameOf = (id: string): string => id): string {
  const pieces = terms.map(({ meter, factor, isOptional }) => {
    const size = Math.abs(factor).toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 15 });
    return `${factor < 0 ? '-' : '+'} ${size === '1' ? '' : `${size} * `}${nameOf(meter)}${isOptional ? '?' : ''}`;
  });
  return pieces.join(' ').replace(/^\+ /, '');
}
