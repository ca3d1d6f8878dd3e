import type { Source, SourceField, SourceType } from './types.ts';

/** What a source's form holds, by field. A ticked box is `true`, and `<field>:remove` is that of a saved secret. */
export type Values = Record<string, string>;

export function valuesOf(type: SourceType, source: Source | undefined): Values {
  const entries = type.fields.map(({ name, input, default: usual }) => {
    const value = source?.[name] ?? usual;
    // A default is shown as a placeholder, so that it is not saved as the owner's choice.
    const isTyped = input !== 'flag' && input !== 'choice';
    return [name, value === undefined || (isTyped && value === usual) ? '' : String(value)];
  });
  return Object.fromEntries(entries);
}

/** Whether the address is another than the saved one, whose secrets then do not hold. */
export function isMoved(type: SourceType, source: Source | undefined, values: Values): boolean {
  const saved = valuesOf(type, source);
  return (
    source !== undefined && type.fields.some(({ name, address }) => address && values[name].trim() !== saved[name])
  );
}

/** The body of a request for what the form holds. */
export function bodyOf(type: SourceType, source: Source | undefined, values: Values): Record<string, unknown> {
  const dropsSecrets = isMoved(type, source, values);
  const sent = ({ name, input, default: usual }: SourceField): unknown => {
    const text = values[name];
    if (input === 'secret') return text || (dropsSecrets || values[`${name}:remove`] === 'true' ? null : undefined);
    if (input === 'flag') return (text === 'true') === (usual ?? false) ? undefined : text === 'true';
    if (text.trim() === '') return undefined;
    return input === 'number' ? Number(text) : text.trim();
  };
  return { type: type.type, ...Object.fromEntries(type.fields.map((field) => [field.name, sent(field)])) };
}
