/** `Map.groupBy`, which Node 20 lacks. It can add to `groups`. */
export function groupBy<T>(
  items: Iterable<T>,
  keyOf: (item: T) => string,
  groups: Map<string, T[]> = new Map(),
): Map<string, T[]> {
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
