import { rmSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { changeFile, copyOf, faultsOf, fileIn, filledHome, PAGE, repair } from '../maintenance/support.ts';
import { chanceFrom } from '../server/support/requests.ts';

const chance = chanceFrom(14);
const BYTES = Array.from({ length: 256 }, (_, byte) => byte);

const DAMAGES = {
  zeroed: (page) => page.fill(0),
  'overwritten with noise': (page) => page.set(page.map(() => chance.pick(BYTES))),
  // A byte that is not zero is most likely in use.
  'given one flipped bit': (page) => {
    const used = [...page.keys()].filter((at) => page[at] !== 0);
    page[chance.pick(used) ?? 0] ^= 1 << chance.pick([0, 1, 2, 3, 4, 5, 6, 7]);
  },
};

it.each(Object.keys(DAMAGES))('repairs a ledger with each of its pages in turn %s', async (name) => {
  const home = await filledHome(4);
  const pages = statSync(fileIn(home.folder)).size / PAGE;
  const [faults, worst] = [[], {}];
  for (let page = 1; page <= pages; page++) {
    const folder = copyOf(home.folder);
    changeFile(fileIn(folder), (bytes) => DAMAGES[name](bytes.subarray((page - 1) * PAGE, page * PAGE)));
    try {
      const report = await repair(folder);
      faults.push(
        ...faultsOf(folder, report, home)
          .slice(0, 4)
          .map((fault) => `page ${page}: ${fault}`),
      );
      const outcome = report?.notes[0].outcome ?? 'unharmed';
      worst[outcome] = (worst[outcome] ?? 0) + 1;
    } catch (error) {
      faults.push(`page ${page}: ${error.stack.slice(0, 400)}`);
    }
    rmSync(folder, { recursive: true });
  }
  console.log(`${pages} pages ${name}, by the worst outcome in the report:`, worst);
  expect(faults).toEqual([]);
  expect(Object.keys(worst)).toEqual(expect.arrayContaining(['rebuilt', 'from_backup', 'lost']));
});
