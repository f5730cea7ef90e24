#!/usr/bin/env node
import module from "node:module";

// Node 22.1 and later cache the compiled code of what is loaded after this call.
(module as { enableCompileCache?: () => void }).enableCompileCache?.();

await import("./realm-command.ts");
