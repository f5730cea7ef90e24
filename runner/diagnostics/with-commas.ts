/** A whole number as people write it. `toLocaleString` would load locale data, which slows every start. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}
