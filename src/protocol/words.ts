export const runStopped = "The run was stopped.";

/** "1 file", "1,200 files". */
export function count(number: number, noun: string): string {
  return `${String(number).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${number === 1 ? "" : "s"}`;
}

/** "812 B", "3.4 MB". */
export function size(bytes: number): string {
  // What would round to 1000 takes the next unit.
  const power = [1000, 999.95e3, 999.95e6, 999.95e9].filter((from) => bytes >= from).length;
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${["B", "kB", "MB", "GB", "TB"][power] ?? ""}`;
}

/** "12 ms", "3.4 s", "2 min 5 s". */
export function formatDuration(seconds: number): string {
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)} min ${whole % 60} s`;
}
