import { z } from 'zod';
import { type FieldFacts, fieldFacts } from './fields.ts';
import { COMMON_LABELS, GENERAL_LABELS, type Label } from './labels.ts';
import type { OptionList } from './lists.ts';
import { generalOptions } from './schema.ts';

/** An option as plain data: all that a form, config.yaml or the manual needs to know of it. */
export interface FormField extends FieldFacts {
  name: string;
  label: Label;
  isRequired: boolean;
  default?: unknown;
  /** For the type `section`, and for `list` those of one entry. */
  fields?: FormField[];
}

/** Every option: the general ones, then the lists. */
export function optionsForm(lists: readonly OptionList[]): FormField[] {
  return [...fieldsOf(generalOptions, GENERAL_LABELS), ...lists.map(listForm)];
}

export function listForm({ key, label, schema, fieldLabels }: OptionList): FormField {
  return { name: key, type: 'list', label, isRequired: false, fields: fieldsOf(schema, fieldLabels) };
}

function fieldsOf(object: z.ZodType, labels: Partial<Record<string, Label>>, prefix = ''): FormField[] {
  if (!(object instanceof z.ZodObject)) throw new Error(`The option ${prefix} is not built from options/fields.ts.`);
  return Object.entries(object.shape).map(([name, given]) => {
    const isWrapped = given instanceof z.ZodOptional || given instanceof z.ZodDefault || given instanceof z.ZodPrefault;
    const schema = (isWrapped ? given.unwrap() : given) as z.ZodType;
    return {
      name,
      label: labels[prefix + name] ?? COMMON_LABELS[name as keyof typeof COMMON_LABELS],
      isRequired: !isWrapped,
      default: given instanceof z.ZodDefault ? given.def.defaultValue : undefined,
      ...(fieldFacts.get(schema) ?? { type: 'section', fields: fieldsOf(schema, labels, `${prefix}${name}.`) }),
    };
  });
}
