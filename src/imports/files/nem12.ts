import { RequestError } from '../../metering/request-error.ts';
import { DAY, MINUTE } from '../../metering/time.ts';
import { formatWallTime } from '../../metering/timestamps.ts';
import type { Cell, Sheet } from '../table/cells.ts';

const HEADER = ['NMI', 'Direction', 'Register', 'Start', 'End', 'Value', 'Unit'];

/** Australia's format for interval data. Retailers often leave out its first record. */
export function isNem12(head: string): boolean {
  return /^\s*"?100\W+NEM12|^\s*"?200\W.*[\r\n]+"?300\W+\d{8}/i.test(head);
}

/** A 200 record names a channel, and each 300 record after it is one day. Its times are market time, UTC+10, all year. */
export function nem12Table(records: Sheet): Sheet {
  return {
    separator: records.separator,
    async read(take) {
      let channel: Cell[] = [];
      take({ line: 0, cells: HEADER });
      await records.read(({ line, cells }) => {
        if (cells[0] === '200') channel = cells;
        if (cells[0] !== '300') return;
        const [, nmi, , , suffix, , , unit, minutes] = channel;
        const [count, date] = [DAY / (Number(minutes) * MINUTE), dateOf(cells[1])];
        const quality = String(cells[2 + count]);
        if (Number.isNaN(date) || !/^[AEFNSV]\d*$/.test(quality))
          throw new RequestError(
            `Line ${line} is not a day of the intervals that the 200 record above it names.`,
            'body',
          );
        const direction = /^[ABC]/i.test(String(suffix)) ? 'export' : 'import';
        const time = (index: number): string => `${formatWallTime(date + (index * DAY) / count)}+10:00`;
        for (let index = 0; index < count; index++) {
          // Quality N fills a day without data with zeros.
          const value = quality === 'N' ? '' : cells[2 + index];
          take({ line, cells: [nmi, direction, suffix, time(index), time(index + 1), value, unit] });
        }
      });
    },
  };
}

function dateOf(cell: Cell | undefined): number {
  return /^\d{8}$/.test(String(cell)) ? Date.parse(String(cell).replace(/(....)(..)/, '$1-$2-')) : Number.NaN;
}
