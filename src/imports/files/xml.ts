import { SaxesParser } from 'saxes';
import { RequestError } from '../../metering/request-error.ts';

const MAX_DEPTH = 64;
/** A limit on one text, comment or tag, which the parser holds in memory until it ends. */
const MAX_RUN = 2 * 1024 * 1024;

/** Names come without their namespace prefix. `path` holds the elements around the one in question. */
export interface XmlVisitor {
  open?(name: string, attributes: Record<string, string>, line: number): void;
  close(name: string, text: string, path: readonly string[]): void;
}

export async function walkXml(chunks: AsyncIterable<string>, visitor: XmlVisitor): Promise<void> {
  const parser = new SaxesParser();
  const path: string[] = [];
  let text = '';
  let run = 0;
  parser.on('error', (error) => {
    throw new RequestError(
      `The XML is damaged or cut short (line ${error.message.slice(0, 200)}) Download it again.`,
      'body',
    );
  });
  parser.on('doctype', () => {
    throw new RequestError(
      'The XML has a DOCTYPE. That is refused, since its entities can expand without limit.',
      'body',
    );
  });
  parser.on('opentag', (tag) => {
    const name = tag.name.slice(tag.name.indexOf(':') + 1);
    if (path.push(name) > MAX_DEPTH) throw new RequestError(`The XML is nested more than ${MAX_DEPTH} deep.`, 'body');
    text = '';
    run = 0;
    visitor.open?.(name, tag.attributes, parser.line);
  });
  for (const event of ['text', 'cdata'] as const) {
    parser.on(event, (more) => {
      text += more;
    });
  }
  parser.on('closetag', () => {
    visitor.close(path.pop() as string, text, path);
    text = '';
  });
  let hasBegun = false;
  for await (const chunk of chunks) {
    run += chunk.length;
    if (run > MAX_RUN)
      throw new RequestError('The XML goes on for more than 2 MB without an element.', 'body', 'too_large');
    // Portals put blank lines before the declaration, which XML forbids.
    const part: string = hasBegun ? chunk : chunk.trimStart();
    hasBegun ||= part !== '';
    parser.write(part);
  }
  parser.close();
}
