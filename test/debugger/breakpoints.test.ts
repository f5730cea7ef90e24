import { expect, test } from "vitest";
import { app, debug, ECHO_FILES, stopIn } from "./support.ts";

const PENDING =
  "Pending: No current matches for location. It will be matched against new\n         processes and shared libraries.";

test("a breakpoint is pending until its module loads, and outlives the process and the run", async () => {
  const { say } = debug(ECHO_FILES);
  expect(await say("break shout")).toBe(`Breakpoint 1 (Software) on Global, Enabled, stop=All, @ shout\n${PENDING}`);
  const ran = await say("run");
  expect(ran).toMatch(
    /^Attached Process 2 state=Running koid=\d+ name=server\nBreakpoint 1 now matching 1 addrs for shout$/m,
  );
  expect(ran.split("🛑 ")[1]).toBe(
    [
      "process 2 on bp 1 shout • server.ts:14",
      "   12",
      "   13 function shout(value: string): string {",
      "◉▶ 14   return value.toUpperCase();",
      "   15 }",
      "   16",
    ].join("\n"),
  );
  expect(await say("process 2 thread 1 break -d record")).toContain(
    'Created Breakpoint 2 scope="pr 2 t 1" enabled=false (2 addrs) @ record',
  );
  expect(await say("bp 2 enable", "process 1 kill")).toBe("Process 1 killed.");
  const said = [await say("bp 1 disable", "bp 2 set stop = none")];
  // The realm ends because its client has, and may have done so already.
  const goOn = async () => said.push(await say("continue")) && said.join();
  await expect.poll(goOn, { timeout: 30_000 }).toMatch(/has ended|is not running/);
  expect((await say("bp 1 enable", "bp")).split("\n")).toEqual([
    "  # scope  stop enabled type      #addrs hit-count location",
    "  1 global all  true    software pending           shout",
    "▶ 2 global none false   software pending           record",
  ]);
  expect(stopIn(await say("run"))).toBe("process 4 on bp 1 shout • server.ts:14");
});

test("each form of location finds its line, and breakpoints are listed, changed and removed", async () => {
  const { say } = debug(ECHO_FILES);
  await say("break --one-shot server.ts:25", "run");
  expect(await say("bp")).toBe("No breakpoints.");

  const address = /\((0x\w+)\)/.exec(await say("bt -v"))?.[1] ?? "";
  const lines = {
    "Ledger.record": 8,
    "Ledger::record": 8,
    "::record": 18,
    echoString: 25,
    ":9": 9,
    "26": 26,
    "server.ts:12": 14,
    "": 25,
    [address.toUpperCase()]: 25,
    [`*${Number(address)}`]: 25,
    "*&shout": 14,
  };
  for (const [location, line] of Object.entries(lines)) {
    const marked = (await say(`break ${location}`)).match(/^.?◉.? +\d+/gm)?.map((row) => Number(/\d+/.exec(row)));
    expect([location, marked]).toEqual([location, [line]]);
    await say("clear");
  }
  expect(await say("break ver.ts:9")).toContain(PENDING);
  expect(await say("clear", "break $main", "bp -v")).toMatch(
    /pr 1 0x\w+ main • client.ts:5\n +pr 2 0x\w+ main • server.ts:22$/,
  );
  expect(await say("bp rm")).toBe("Removed Breakpoint 14 (2 addrs) @ $main");
  expect(await say("bp rm")).toBe("No breakpoint to remove.");

  expect(await say("b shout")).toBe(
    "Breakpoint 15 (Software) on Global, Enabled, stop=All, @ shout\n   13 function shout(value: string): string {\n ◉ 14   return value.toUpperCase();\n   15 }",
  );
  expect(await say("b server.ts:9 if value == 'z'")).toMatch(
    /^Created Breakpoint 16 condition="value == 'z'" @ \S+\/server.ts:9\n +8 .*\n ◉ +9 .*\n +10 .*\n +11 }$/,
  );
  expect(await say("bp 15 disable")).toMatch(
    /^Disabled Breakpoint 15 enabled=false @ shout\n +12\n.*\n ◯ 14 .*\n.*\n +16$/,
  );
  expect(await say("b --type=execution -p thread shout")).toContain(
    "Created Breakpoint 17 stop=thread type=execute @ shout",
  );
  expect((await say("watch state.count", "bp 16", "bp")).split("\n")).toEqual([
    "   # scope  stop   enabled type     Condition    size #addrs hit-count location",
    "  15 global all    false   software               n/a      1         0 shout",
    "▶ 16 global all    true    software value == 'z'  n/a      1         0 server.ts:9",
    "  17 global thread true    execute                n/a      1         0 shout",
    "  18 global all    true    write                    8      1         0 0x70000000",
  ]);
  expect(await say("clear *&state.count")).toBe("Deleted Breakpoint 18 type=write size=8 @ 0x70000000");
  expect(await say("enable shout")).toMatch(/^Enabled Breakpoint 15 @ shout\n[^◯]*Enabled Breakpoint 17/);
  expect(stopIn(await say("continue"))).toBe("process 2 on bp 15, 17 shout • server.ts:14");
  expect(await say("clear server.ts:18")).toBe('"server.ts:18" matches zero breakpoints.');
  expect(await say("clear")).toBe("Deleted Breakpoint 17 stop=thread type=execute @ shout");

  expect(await say("bp 15 get location")).toMatch(/^location \(locations\)\n\n {2}\S.*\n\nlocation = shout$/);
  expect(await say("bp 15 set location = server.ts:27")).toBe("Set breakpoint 15 location = server.ts:27");
  const refusals = {
    "type = x": 'Option "x" is not a valid option',
    "stop = x": 'Option "x" is not a valid option',
    "enabled = x": 'enabled expects a boolean. See "help set" for valid values.',
    "hit-count = 1": 'Setting "hit-count" is currently not supported.',
    "size = 4": "Breakpoints of type 'software' don't have sizes associated with them.",
    "toString = 1": "Could not find setting toString",
  };
  for (const [setting, message] of Object.entries(refusals)) expect(await say(`bp 15 set ${setting}`)).toBe(message);
  expect(await say("bp 15 get")).toBe(
    'location = server.ts:27\ntype = software\nsize = 0\nstop = all\nenabled = true\none-shot = false\ncondition = ""\nscope = global\nhit-count = 1',
  );
  expect(stopIn(await say(`bp 15 set condition = "value == 'c'"`, "continue"))).toBe(
    "process 2 on bp 15 echoString • server.ts:27",
  );
  expect(await say("print response")).toBe('"C"');
  expect(await say("b shout", "bp * clear")).toBe("Deleted 3 breakpoints.");
  expect(await say("b shout", "b record", "bp * rm")).toBe("Removed 2 breakpoints.");
});

test("a hit counts unless its breakpoint is disabled, and a condition that throws stops", async () => {
  const { say } = debug(ECHO_FILES);
  await say("b --stop none shout", "b shout if value == 'c'", "b -d shout", "b server.ts:27 if value == 'e' && nope");
  expect(stopIn(await say("run"))).toBe("process 2 on bp 2 shout • server.ts:14");
  for (const [id, count] of [
    [1, 3],
    [2, 3],
    [3, 0],
  ])
    expect(await say(`bp ${id} get hit-count`)).toContain(`hit-count = ${count}`);
  expect(await say("continue")).toContain(
    `Error updating Breakpoint 4 condition="value == 'e' && nope" @ server.ts:27
Hit conditional breakpoint, but expression evaluation failed:
  ReferenceError: nope is not defined
🛑 process 2 on bp 4`,
  );
  expect(await say("break if value == 'f'")).toContain("Created Breakpoint 5 condition=");
  expect(await say("continue", "print value")).toBe('"f"');
  expect(await say("continue")).toBe("Process 1 exited with code 0.\nThe realm has ended.");
});

test("a data breakpoint stops at the line that touches a property, which is otherwise as it was", async () => {
  const { say, log } = debug(ECHO_FILES);
  await say("b -o echoString", "run", "watch state.count");
  expect(await say("continue")).toContain(
    "on bp 2 Ledger.record • server.ts:8\nstate.count was written: old value = 0, new value = 1",
  );
  expect(await say("print state")).toBe("{ count: 1, list: [ 1, 2 ] }");
  expect(await say("clear", "b --type=read-write *&state.count")).toBe(
    "Created Breakpoint 3 type=read-write size=8 @ 0x70000000",
  );
  expect(await say("continue")).toContain("on bp 3 record • server.ts:18\nstate.count was read: 1");
  expect(await say("clear", "watch state.list[2 - 1]")).toBe("Created Breakpoint 4 type=write size=8 @ 0x70000008");

  const refusals = {
    value: "This expression's value is stored in a variable location.",
    "record()": "This expression's value is stored in a temporary location.",
    "this.#secret": "This expression's value is stored in a private location.",
    "state.list.length": "it cannot be redefined",
    "state.nope": "the object has no such property",
    "new Uint8Array(1)[0]": "it is in a typed array",
    "new Map().size": "it is inherited, or computed by a getter",
    "Object.freeze({ a: 1 }).a": "it is read-only",
    "state.count.x": "Only an object's property can be watched",
  };
  for (const [expression, reason] of Object.entries(refusals))
    expect(await say(`watch ${expression}`)).toContain(reason);
  expect(await say("b -t write *&nope.x")).toBe(
    "Unable to evaluate the expression for the command. The result was:\n  ReferenceError: nope is not defined",
  );

  // The watch stays on the old list.
  expect(await say("print state.list = [3, 4]", "print state.count = 10", "continue")).not.toContain("🛑");
  expect(log()).toEqual(["A0", "B10", "C11", "D12", "E13", "F14"]);
});

test("a verb with an index leaves the default alone, and repeating one only prints again", async () => {
  const { say } = debug(ECHO_FILES);
  await say("b -o echoString", "run", "b shout", "b Ledger.record");
  for (const [verb, done] of [
    ["disable", "Disabled Breakpoint 2 enabled=false @ shout\n"],
    ["enable", "Enabled Breakpoint 2 @ shout\n"],
  ]) {
    const first = await say(`bp 2 ${verb}`);
    expect(first).toContain(done);
    expect(await say(`bp 2 ${verb}`)).toBe(first);
  }
  expect(await say("bp 2 get stop", "bp 2 set stop = process", "clear")).toBe("Deleted Breakpoint 3 @ Ledger.record");
  expect(await say("clear")).toContain("There is no active breakpoint");
  expect(await say("bp 2")).toMatch(/^Breakpoint 2 stop=process @ shout\n[\s\S]* ◉ 14 /);
  expect(await say("continue", "bp * disable")).toMatch(/^Disabled Breakpoint 2 [\s\S]*\n ◯ 14 /);
  expect(await say("bp 2 get hit-count")).toContain("hit-count = 1");
  expect(await say("bp 2 set size = 3")).toContain("don't have sizes");
  expect(await say("bp 2 get nope")).toBe("Could not find setting nope");
});

test("a data breakpoint can be given its address as a number, and only a whole one is an address", async () => {
  const { say } = debug(ECHO_FILES);
  await say("b -o echoString", "run", "watch state.count", "clear");
  expect(await say("b -t write -s 2 0x70000000")).toBe("Created Breakpoint 3 type=write size=2 @ 0x70000000");
  expect(await say("b -t write 0x70000000")).toBe("Created Breakpoint 4 type=write size=4 @ 0x70000000");
  expect(await say("bp * clear", "b -t write *0x70000000 + state.count")).toBe(
    "Created Breakpoint 5 type=write size=8 @ 0x70000000",
  );
  for (const count of [1, 2])
    expect(await say("continue")).toMatch(new RegExp(`on bp 5 Ledger.record • server.ts:8\\n.*new value = ${count}`));
  for (const expression of ["NaN", "-1", "1.5", "1e30", "2n ** 70n", "'text'"])
    expect(await say(`b *${expression}`)).toMatch(/\n {2}Its value is neither an address nor a function\.$/);
});

test("a breakpoint with a scope stops in that process alone, and one without in each that has the file", async () => {
  const children = ["client", "twin"].map((name) => ({ name, url: "#meta/app.cm", startup: "eager" }));
  const { say, zxdb, printed } = debug({
    ...app("for (;;) {", "await ctx.sleep(1_000_000n);", "}"),
    "root.cml": { children },
  });
  await zxdb.execute("run", { waits: false });
  await expect.poll(() => printed.join(), { timeout: 20_000 }).toContain("Attached Process 2");
  expect(await say("pause", "b -d app.ts:3")).toContain("(2 addrs) @ app.ts:3");
  expect(await say("process 2 break app.ts:3")).toContain('Created Breakpoint 2 scope="pr 2" @ app.ts:3');
  for (const _ of [1, 2, 3]) expect(stopIn(await say("continue"))).toBe("process 2 on bp 2 main • app.ts:3");
  expect(stopIn(await say('bp 2 set scope = "pr 1"', "continue"))).toBe("process 1 on bp 2 main • app.ts:3");
  await say("process 1 kill", "process 2 kill");
});

test.each([
  ["brek main", 'The string "brek" is not a valid verb.\nDid you mean "break"?'],
  ["break a.ts:0", "Can't have a 0 line number."],
  ["break 23", "There is no current file name to use, you'll have to specify a file."],
  ["break a.ts", 'A file needs a line, as in "a.ts:12".'],
  ["break a b", '"a b" is not a location. Give a function, Class.method, file:line, line, 0xaddress or *expression.'],
  ["break", "There isn't a current frame to take the breakpoint location from."],
  ["break --type=x main", "Unknown breakpoint type."],
  ["break --stop x main", '--stop requires "all", "process", "thread", or "none".'],
  ["break -s 4 main", "Breakpoint size is only supported for write and read-write breakpoints."],
  ["break -t write -s 3 0x10", "A breakpoint's size is 1, 2, 4 or 8."],
  ["break --nope main", 'Unknown switch "--nope".'],
  ["break --type", 'Argument needed for "--type".'],
  ["bp 7", "There is no breakpoint 7."],
  ["clear 3", '"3" matches zero breakpoints. Maybe you want to use "bp 3 clear"?'],
  [
    "disable",
    'There is no active breakpoint and no breakpoint or location was given.\nUse "bp <index> <verb>" or "<verb> <location>" to specify one.',
  ],
  ["bp 1 clear main", '"breakpoint" may not be specified for this command.'],
  ["next", '"next" requires a thread but there is no current thread.'],
  ["process 3 pause", "There is no process 3."],
])("%s is refused, and uses up no number", async (line, message) => {
  const { say } = debug(ECHO_FILES);
  expect(await say(line)).toBe(message);
  expect(await say("break main")).toMatch(/^Breakpoint 1 /);
});
