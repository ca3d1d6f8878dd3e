import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeUnicode } from '../runtime/text.ts';
import { faultsOf, validate } from '../runtime/validation.ts';
import { listSchema, type OptionList } from './lists.ts';
import { generalOptions, type Options } from './schema.ts';

export class OptionsError extends Error {
  override name = 'OptionsError';
}

const USUAL_FILES = ['options.json', 'options.yaml', 'options.yml'];

/** The options file in a data folder, if there is one. */
export function findOptionsFile(folder: string): string | undefined {
  const found = USUAL_FILES.map((name) => join(folder, name)).filter((file) => existsSync(file));
  if (found.length > 1) throw new OptionsError(`There are two options files, ${found.join(' and ')}. Remove one.`);
  return found[0];
}

/** What a JSON or YAML file holds, not yet checked. */
export async function readOptionsFile(file: string): Promise<unknown> {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new OptionsError(
      `The options file ${file} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}.`,
    );
  }
  const text = decodeUnicode(bytes);
  if (text === undefined) {
    const line =
      bytes
        .toString('utf8')
        .split('\n')
        .findIndex((row) => row.includes('\ufffd')) + 1;
    throw new OptionsError(`${file}, line ${line}: the file is not in UTF-8. Save it as UTF-8.`);
  }
  return parseText(text, file);
}

/** Checks the general options and the given lists. `origin` names where they came from. */
export function checkOptions(given: unknown, lists: readonly OptionList[], origin: string): Options {
  const schema = generalOptions.extend(Object.fromEntries(lists.map((list) => [list.key, listSchema(list)])));
  const result = validate(schema, withoutBlanks(given) ?? {});
  if (result.success) return result.data as unknown as Options;
  const lines = faultsOf(result.error).map(({ field, message }) => `  ${field || 'the file'}: ${message}`);
  throw new OptionsError(`Something is wrong in ${origin}:\n${lines.join('\n')}`);
}

const ADVICE: Partial<Record<string, string>> = {
  TAG_RESOLVE_FAILED: 'put a value that starts with "!" in quotes',
  TAB_AS_INDENT: 'indent with spaces, not tabs',
};

/**
 * Undoes what editors and copying do to a file, and keeps each line's number. Old editors end lines with CR alone and
 * the file with Ctrl-Z. Text from a web page has non-breaking spaces, or a code block's fences. JSON gets `//` comments.
 */
function tidied(saved: string): string {
  const text = saved
    .replace(/\r\n?/g, '\n')
    .replace(/\p{Cc}+$/u, '')
    .replace(/^[ \u00a0]*(-[ \u00a0]+)?(\w+:[ \u00a0]+)?/gm, (start) => start.replaceAll('\u00a0', ' '))
    .replace(/^```\w* *$/gm, '');
  const withoutComments = text.replace(/^[ \t]*\/\/.*/gm, '');
  return withoutComments.trimStart().startsWith('{') ? withoutComments : text;
}

async function parseText(saved: string, file: string): Promise<unknown> {
  try {
    return JSON.parse(saved);
  } catch {
    // YAML takes in JSON, also with comments and trailing commas, and says where a file is broken.
  }
  const { parseDocument, visit } = (await import('yaml')).default;
  const document = parseDocument(tidied(saved), { schema: 'failsafe', logLevel: 'silent' });
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    // The library's own message quotes the line, which may hold a password.
    const cause = ADVICE[error.code] ?? error.code.toLowerCase().replaceAll('_', ' ');
    throw new OptionsError(`${file}, line ${error.linePos?.[0].line}: this is not valid JSON or YAML (${cause}).`);
  }
  visit(document, {
    Scalar(_, node) {
      if (node.type === 'PLAIN' && /^(~|null)$/.test(String(node.value))) node.value = null;
    },
  });
  try {
    return document.toJS();
  } catch {
    throw new OptionsError(`${file}: an alias cannot be resolved. Put a value that starts with "*" in quotes.`);
  }
}

/** Removes empty values, so that a key left blank in a form or in YAML counts as not given. */
export function withoutBlanks(value: unknown): unknown {
  if (value === null || value === '') return undefined;
  if (Array.isArray(value)) return value.map(withoutBlanks).filter((item) => item !== undefined);
  if (typeof value !== 'object') return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withoutBlanks(item)]));
}
