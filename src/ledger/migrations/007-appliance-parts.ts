/**
 * An appliance gains a kind and a place in the list. The columns are empty in existing rows, which so keep their
 * checksums, and rows in the trash come back without them.
 */
export const addApplianceParts = `
  ALTER TABLE appliances ADD COLUMN kind TEXT;
  ALTER TABLE appliances ADD COLUMN part_of TEXT;
  ALTER TABLE appliances ADD COLUMN placed_by TEXT;
`;
