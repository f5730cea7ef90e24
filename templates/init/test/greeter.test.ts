import { launch } from "realm-runner/testing";
import { expect, onTestFinished, test } from "vitest";
import { Greeter } from "../bindings/example.greeter.js";

test("the server counts its greetings", async () => {
  const realm = await launch("meta/server.cml");
  onTestFinished(() => realm.destroy());

  const greeter = realm.connect(Greeter);
  await greeter.greet({ name: "first" });
  expect(await greeter.greet({ name: "second" })).toEqual({ greeting: "Hello, second!", count: 2 });
});

test("the client logs what a mock server answers", async () => {
  const realm = await launch("meta/realm.cml", {
    mocks: { server: (ctx) => ctx.serve(Greeter, { greet: ({ name }) => ({ greeting: `Hi ${name}`, count: 7 }) }) },
  });
  onTestFinished(() => realm.destroy());

  expect(await realm.exited("client")).toMatchObject({ code: 0 });
  expect(realm.logs().map(({ message }) => message)).toEqual(["Hi Fuchsia (7)", "Hi world (7)"]);
});
