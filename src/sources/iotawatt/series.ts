import { type Role, roleByName } from '../kit/device/roles.ts';

/** One leg or phase of the mains, such as `Main_2` or `L1`. */
const LEG = /^((mains?|grid|net)_?(l|leg|phase)?|l|leg|phase)_?[123abc]$/i;
/** Owners work these out from the mains, which Meterhouse does itself. */
const DERIVED = /^(grid_?|mains?_?|solar_?|net_?|total_?)?(import|export)(ed)?$|^total(_?power)?$/i;

/**
 * What each series most likely measures. An output is a formula over the inputs, so it would count them twice: it gets a
 * role only where its name gives one, and then its inputs of that role get none.
 */
export function usualRoles(names: readonly string[], outputs: ReadonlySet<string>): Map<string, Role> {
  const byName = (name: string): Role | undefined => (LEG.test(name) ? 'grid' : roleByName(name));
  return new Map(
    names.map((name) => {
      const role = byName(name);
      if (!role) return [name, outputs.has(name) || DERIVED.test(name) ? 'other' : 'device'];
      const sums = role === 'car' ? [] : names.filter((other) => byName(other) === role && !LEG.test(other));
      // Two inputs called "solar" and "solar2" are two inverters.
      const sum = sums.find((other) => outputs.has(other)) ?? (role === 'solar' ? undefined : sums[0]);
      return [name, sum === undefined || sum === name ? role : 'other'];
    }),
  );
}
