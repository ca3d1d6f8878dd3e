import { numberIn } from '../../runtime/validation.ts';

/** `$.emeters[0]["total"]` as `emeters.0.total`. */
function dotted(path: string): string {
  return path
    .replace(/^\$(?=$|[.[])/, '')
    .replace(/\[(?:"([^"]*)"|'([^']*)'|(\d+))\]/g, (_, double, single, index) => `.${double ?? single ?? index}`)
    .replace(/^\./, '');
}

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

function follow(value: unknown, steps: readonly string[]): unknown {
  if (steps.length === 0) return value;
  if (!isContainer(value)) return undefined;
  // A key may hold dots itself, as the OBIS code 1.8.0 does.
  for (let taken = 1; taken <= steps.length; taken++) {
    const key = steps.slice(0, taken).join('.');
    const isThere = Object.prototype.propertyIsEnumerable.call(value, key);
    const found = isThere ? follow(value[key], steps.slice(taken)) : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

/** What a path points at; without a path, the document itself. */
export function valueAt(document: unknown, path = ''): unknown {
  const steps = dotted(path);
  const found = follow(document, steps ? steps.split('.') : []);
  // Some editors save "é" as an "e" and an accent, which no device does.
  return found === undefined ? follow(document, steps.normalize().split('.')) : found;
}

/** A message or an answer as JSON. Anything else is one value, as text. */
export function parseDocument(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\ufeff/, ''));
  } catch {
    return text;
  }
}

/** A document's plain values in order, each with its path. Depth and count are limited, as any document may come. */
export function leavesOf(document: unknown, most: number): { path: string; value: unknown }[] {
  const leaves: { path: string; value: unknown }[] = [];
  const visit = (value: unknown, steps: string[]): void => {
    if (!isContainer(value)) leaves.push({ path: steps.join('.'), value });
    else if (steps.length < 10)
      for (const [key, item] of Object.entries(value)) if (leaves.length < most) visit(item, [...steps, key]);
  };
  visit(document, []);
  return leaves;
}

/** The paths of a document's first numbers, for an owner whose path found none. */
export function pathsOfNumbers(document: unknown): string[] {
  const numbers = leavesOf(document, 2000).filter(({ value }) => numberIn(value) !== undefined);
  return numbers.slice(0, 20).map(({ path }) => path.slice(0, 80));
}
