/** CLOCK_MONOTONIC in milliseconds, with a fraction. */
export function nowMs(): number {
  const [seconds, nanos] = process.hrtime();
  return seconds * 1000 + nanos / 1e6;
}
