import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { needsTool } from "../support/host-tools.ts";
import { alone, launchFiles, messagesOf, projectOf } from "../support/realm.ts";
import { RUNNERS } from "./support.ts";

/** Those of any version serve, since Node-API is stable. */
const HEADERS = [join(dirname(process.execPath), "../include/node"), "/usr/include/node"].find(existsSync);

/** Exports one function, which works for 100 ms in Node's thread pool and then calls back. */
const SOURCE = `
  #include <node_api.h>
  #include <unistd.h>
  static void work(napi_env env, void* callback) { usleep(100000); }
  static void done(napi_env env, napi_status status, void* callback) {
    napi_value function;
    napi_get_reference_value(env, callback, &function);
    napi_call_function(env, function, function, 0, NULL, NULL);
  }
  static napi_value start(napi_env env, napi_callback_info info) {
    size_t count = 1; napi_value function, name; napi_ref callback; napi_async_work job;
    napi_get_cb_info(env, info, &count, &function, NULL, NULL);
    napi_create_reference(env, function, 1, &callback);
    napi_create_string_utf8(env, "slow", NAPI_AUTO_LENGTH, &name);
    napi_create_async_work(env, NULL, name, work, done, callback, &job);
    napi_queue_async_work(env, job);
    return NULL;
  }
  NAPI_MODULE_INIT() {
    napi_value function;
    napi_create_function(env, NULL, 0, start, NULL, &function);
    return function;
  }`;

test.for(RUNNERS)(
  "under the %s runner, virtual time waits for a native addon's calls, whose callbacks are the program's",
  async ([, isolate], { skip }) => {
    if (process.platform !== "linux" || !HEADERS) skip("building an addon needs Linux and Node's headers");
    const cc = needsTool("cc", { skip });
    const cwd = projectOf({ "slow.c": SOURCE });
    expect(spawnSync(cc, ["-shared", "-fPIC", `-I${HEADERS}`, "slow.c", "-o", "slow.node"], { cwd }).status).toBe(0);
    const body = `const slow = createRequire(import.meta.url)(${JSON.stringify(join(cwd, "slow.node"))});
    const twice = new Promise((resolve) => slow(() => slow(() => resolve(console.log("worked")))));
    await Promise.race([twice, ctx.sleep(3600_000_000_000n)]);`;
    const realm = await launchFiles(alone(body, 'import { createRequire } from "node:module";'), { isolate });
    await realm.exited(".");
    expect(messagesOf(realm)).toEqual(["worked"]);
  },
);
