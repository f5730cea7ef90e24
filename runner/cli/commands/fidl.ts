import type { Command } from "commander";
import { withExample } from "../options.ts";
import { registerFidlDecode, registerFidlEncode } from "./fidl-codec.ts";
import { registerFidlCompile } from "./fidl-compile.ts";
import { registerFidlGen } from "./fidl-gen.ts";

export function registerFidl(realm: Command): void {
  const fidl = realm
    .command("fidl")
    .description("compile FIDL, generate TypeScript bindings, and encode or decode messages");
  for (const register of [registerFidlCompile, registerFidlGen, registerFidlEncode, registerFidlDecode]) register(fidl);
  withExample(fidl, "realm fidl gen echo.fidl -o generated");
}
