/** Lays rows out in columns under a ruled header. Columns whose index is in `numeric` are aligned to the right. */
export function formatTable(header: readonly string[], rows: readonly string[][], numeric: number[] = []): string {
  const widths = header.map((title, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), title.length),
  );
  const line = (cells: readonly string[]): string =>
    widths
      .map((width, column) => (cells[column] ?? "")[numeric.includes(column) ? "padStart" : "padEnd"](width))
      .join("  ")
      .trimEnd();
  return [line(header), line(widths.map((width) => "-".repeat(width))), ...rows.map(line)].join("\n");
}
