import { z } from 'zod';
import { type FormField, listForm } from '../options/form.ts';
import type { Label } from '../options/labels.ts';
import { isShownAddress } from '../sources/kit/kept-secrets.ts';
import type { SourceType } from '../sources/kit/source-type.ts';

/** In the order of a `Label`. */
export const LANGUAGES = ['en', 'nl', 'de', 'fr'] as const;

const fieldReply = z.object({
  name: z.string(),
  label: z.string(),
  help: z.string().optional(),
  input: z.enum(['text', 'secret', 'number', 'flag', 'choice']),
  required: z.boolean(),
  main: z.boolean().describe('Whether a form shows it at once'),
  address: z.boolean().describe('A change to it needs the secrets anew'),
  for_sample: z.boolean().describe('POST /sources/{id}/sample takes it'),
  default: z.union([z.string(), z.number(), z.boolean()]).optional(),
  choices: z.array(z.object({ value: z.string(), label: z.string() })).optional(),
});

const typeReply = z.object({
  type: z.string(),
  name: z.string(),
  help: z.string().optional(),
  group: z.enum(['device', 'account', 'generic', 'upload']),
  default_id: z.string(),
  fields: z.array(fieldReply),
});

export const sourceTypesReply = z.object({ types: z.array(typeReply) });

const INPUTS: Record<string, z.output<typeof fieldReply>['input']> = {
  int: 'number',
  float: 'number',
  bool: 'flag',
  list: 'choice',
};

/** A kind of source with its form, all from its declaration. */
export function describeType(
  type: SourceType<object, never>,
  language: (typeof LANGUAGES)[number],
): z.output<typeof typeReply> {
  const words = (label: Label): string[] => label[LANGUAGES.indexOf(language)].split(' | ');
  const describeField = (field: FormField): z.output<typeof fieldReply> => {
    const { name, isRequired } = field;
    const [label, help] = words(field.label);
    const [kind, inBrackets] = field.type.split(/[()]/);
    const input = field.privacy === 'secret' ? 'secret' : (INPUTS[kind] ?? 'text');
    const labels = type.choiceLabels?.[name] ?? {};
    const values = input === 'choice' ? inBrackets.split('|') : undefined;
    return {
      name,
      label,
      help,
      input,
      required: isRequired,
      main: isRequired || (type.mainFields?.includes(name) ?? false),
      address: isShownAddress(field),
      for_sample: name in (type.sampleSchema?.shape ?? {}),
      default: field.default as string | number | boolean | undefined,
      choices: values?.map((value) => ({ value, label: labels[value] ? words(labels[value])[0] : value })),
    };
  };
  const fields = (listForm(type).fields ?? []).filter(({ name }) => name !== 'id').map(describeField);
  const [name, help] = type.name ? words(type.name) : [type.title, words(type.label)[1]];
  const polled = fields.some((field) => field.name === 'host') ? 'device' : 'account';
  const group = type.isOutput ? 'upload' : type.sampleSchema ? 'generic' : polled;
  return { type: type.type, name, help, group, default_id: type.defaultId, fields };
}
