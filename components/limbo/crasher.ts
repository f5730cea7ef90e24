// A program with a fault, for realms/limbo.cml and realms/debug.cml.
import { component } from "realm-runner";

interface Order {
  readonly item: string;
  readonly quantity: number;
}

const PRICES: Record<string, number> = { tea: 3, cake: 5 };

function costOf(order: Order): number {
  const price = PRICES[order.item];
  if (price === undefined) throw new Error(`no price for "${order.item}"`);
  return price * order.quantity;
}

export default component((ctx) => {
  let total = 0;
  for (const item of ["tea", "cake", "coffee"]) {
    total += costOf({ item, quantity: 2 });
    ctx.log.info(`${total} so far`);
  }
});
