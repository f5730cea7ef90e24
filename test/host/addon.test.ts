import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { alone, launchFiles, messagesOf, projectOf } from "../support/realm.ts";
import { RUNNERS } from "./support.ts";

const HEADERS = join(dirname(process.execPath), "../include/node");

/** Exports one function, which works for 200 ms in Node's thread pool and then resolves its promise. */
const SOURCE = `
  #include <node_api.h>
  #include <unistd.h>
  static void work(napi_env env, void* deferred) { usleep(200000); }
  static void done(napi_env env, napi_status status, void* deferred) {
    napi_value result;
    napi_create_string_utf8(env, "worked", NAPI_AUTO_LENGTH, &result);
    napi_resolve_deferred(env, deferred, result);
  }
  static napi_value start(napi_env env, napi_callback_info info) {
    napi_deferred deferred; napi_value promise, name; napi_async_work job;
    napi_create_promise(env, &deferred, &promise);
    napi_create_string_utf8(env, "slow", NAPI_AUTO_LENGTH, &name);
    napi_create_async_work(env, NULL, name, work, done, deferred, &job);
    napi_queue_async_work(env, job);
    return promise;
  }
  NAPI_MODULE_INIT() {
    napi_value function;
    napi_create_function(env, NULL, 0, start, NULL, &function);
    return function;
  }`;

test.for(RUNNERS)(
  "under the %s runner, virtual time waits for a native addon's call",
  async ([, isolate], { skip }) => {
    if (process.platform !== "linux" || !existsSync(HEADERS) || spawnSync("cc", ["--version"]).status !== 0)
      skip("building an addon needs Linux, cc and Node's headers");
    const cwd = projectOf({ "slow.c": SOURCE });
    expect(spawnSync("cc", ["-shared", "-fPIC", `-I${HEADERS}`, "slow.c", "-o", "slow.node"], { cwd }).status).toBe(0);
    const body = `const slow = createRequire(import.meta.url)(${JSON.stringify(join(cwd, "slow.node"))});
    console.log(await Promise.race([slow(), ctx.sleep(3600_000_000_000n)]));`;
    const realm = await launchFiles(alone(body, 'import { createRequire } from "node:module";'), { isolate });
    await realm.exited(".");
    expect(messagesOf(realm)).toEqual(["worked"]);
  },
);
