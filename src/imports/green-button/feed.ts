import { RequestError } from '../../metering/request-error.ts';
import { HOUR, SECOND } from '../../metering/time.ts';
import { parseInstant } from '../../metering/timestamps.ts';
import { walkXml } from '../files/xml.ts';
import { type ImportNotes, NothingFound, quoted } from '../findings.ts';
import { Readings } from '../readings.ts';
import { MONEY, OWN_SCHEME, PARTS } from './codes.ts';

const RESOURCES = ['UsagePoint', 'MeterReading', 'ReadingType', 'IntervalBlock', 'UsageSummary'] as const;
const MAX_RESOURCES = 200_000;
const MAX_FIELDS = 200;

/** What an Atom entry says about the resource in it. */
interface Envelope {
  self: string;
  up: string;
  related: string[];
  title: string;
  own: Record<string, string>;
}

export interface Resource {
  type: (typeof RESOURCES)[number];
  /** Its place in the file. */
  order: number;
  line: number;
  envelope: Envelope;
  /** Its texts by path, such as `billingPeriod/start`. */
  fields: Map<string, string>;
  /** A summary's line items. */
  items: { name: string; cost: number }[];
  /** The range of the feed's readings that belong to this block. */
  from: number;
  to: number;
}

/** A Green Button feed, not yet linked up. Values are as written; an end is NaN where a reading states no duration. */
export interface AtomFeed {
  resources: Resource[];
  readings: Readings;
  /** By reading: the price period or tier of a day or a bill that is given in parts. */
  parts: Map<number, string>;
}

export function numberIn(text: string | undefined): number {
  return text && /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
}

export function instantIn(text: string | undefined): number {
  const seconds = numberIn(text);
  if (Number.isNaN(seconds)) return parseInstant(text ?? '') ?? Number.NaN;
  // Some utilities write milliseconds.
  return seconds > 1e11 ? seconds : seconds * SECOND;
}

/** Copies a string. The parser's strings are slices, which would keep their whole chunk of the file in memory. */
function detached(text: string): string {
  return Buffer.from(text.trim().slice(0, 500)).toString();
}

export async function readFeed(text: AsyncIterable<string>, remarks: ImportNotes): Promise<AtomFeed> {
  const { resources, readings, parts }: AtomFeed = { resources: [], readings: new Readings(), parts: new Map() };
  const blank = (): Envelope => ({ self: '', up: '', related: [], title: '', own: {} });
  let envelope = blank();
  let resource: Resource | undefined;
  let reading:
    | { line: number; start?: string; duration?: string; value?: string; cost?: string; part?: string }
    | undefined;
  let depth = 0;
  let resourceDepth = 0;
  let root = '';

  const addReading = ({ line, start, duration, value, cost, part }: NonNullable<typeof reading>): void => {
    const [instant, amount] = [instantIn(start), numberIn(value)];
    remarks.rowCount++;
    if (!value) remarks.skip(line, 'It has no value.');
    else if (Number.isNaN(amount)) remarks.lose(line, `${quoted(value)} is not a number.`);
    else if (start !== undefined && Number.isNaN(instant)) remarks.lose(line, `${quoted(start)} is not a time.`);
    else {
      remarks.count();
      if (part && numberIn(duration) * SECOND > HOUR) parts.set(readings.length, part);
      readings.add(instant, instant + numberIn(duration) * SECOND, amount, numberIn(cost) / MONEY, line);
    }
  };

  await walkXml(text, {
    open(name, { rel, href = '', scheme = '', term = '' }, line) {
      depth++;
      root ||= name;
      if (reading) return;
      if (name === 'IntervalReading' && resource?.type === 'IntervalBlock') reading = { line };
      else if (name === 'entry') envelope = blank();
      else if (name === 'link' && (rel === 'self' || rel === 'up')) envelope[rel] = detached(href);
      else if (name === 'link' && rel === 'related') envelope.related.push(detached(href));
      else if (name === 'category' && scheme.startsWith(OWN_SCHEME))
        envelope.own[scheme.slice(OWN_SCHEME.length)] = detached(term);
      else if (!resource) {
        const type = RESOURCES.find((known) => name === known || name === `ElectricPower${known}`);
        if (!type) return;
        const { length: from } = readings;
        resource = { type, order: resources.length, line, envelope, fields: new Map(), items: [], from, to: from };
        resourceDepth = depth;
        if (resources.push(resource) > MAX_RESOURCES)
          throw new RequestError('The feed holds more than the limit of 200,000 entries.', 'body', 'too_large');
      }
    },
    close(name, content, path) {
      depth--;
      if (reading) {
        if (name === 'start' || name === 'duration' || name === 'value' || name === 'cost')
          reading[name] = content.trim();
        else if (PARTS.includes(name)) reading.part = `${reading.part ?? ''} ${name} ${numberIn(content.trim())}`;
        if (name !== 'IntervalReading') return;
        addReading(reading);
        reading = undefined;
      } else if (!resource) {
        if (name === 'title') envelope.title = detached(content);
      } else if (depth < resourceDepth) {
        resource.to = readings.length;
        resource = undefined;
      } else if (name === 'costAdditionalDetailLastPeriod') {
        takeItem(resource, name);
      } else if (content.trim() && resource.fields.size < MAX_FIELDS) {
        resource.fields.set([...path.slice(resourceDepth), name].join('/'), detached(content));
      }
    },
  });
  if (resources.length === 0)
    throw new NothingFound(`the XML (${quoted(root)}) is not a Green Button feed: it has no IntervalBlock.`);
  return { resources, readings, parts };
}

function takeItem({ fields, items }: Resource, element: string): void {
  const cost = numberIn(fields.get(`${element}/amount`)) / MONEY;
  if (Number.isFinite(cost) && items.length < MAX_FIELDS)
    items.push({ name: fields.get(`${element}/note`) ?? '', cost });
  for (const key of fields.keys()) if (key.startsWith(element)) fields.delete(key);
}
