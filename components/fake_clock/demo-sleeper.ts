import { component } from "realm-runner";

const DAY = 86_400_000_000_000n;

/** An ordinary program. Only its manifest says that its time is fake. */
export default component(async (ctx) => {
  const start = Date.now();
  ctx.log.info("Sleeping for a day");
  await ctx.sleep(DAY, { name: { componentId: "sleeper", code: "nap" } });
  ctx.log.info(`Woke after ${(Date.now() - start) / 3_600_000} hours`);
});
