/** A whole number as people write it. `toLocaleString` would load locale data, which takes as long as a short run. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}
