// The parts of the loader that are not always needed. They are built as CommonJS, so that they can be loaded in the
// middle of a program's own call to `require`.
import { createRequire } from "node:module";
import { loadBuilt } from "../../source/built-code.ts";
import { packagePath } from "../../source/index.ts";

export const compiler = () => loadBuilt("compiler.cjs") as typeof import("./compiler/index.ts");

export const importer = () =>
  createRequire(import.meta.url)(packagePath("dist", "native-import.cjs")) as typeof import("./native-import.ts");

/** Node's algorithm for `import`, which Node itself offers only for the calling file. */
export const esmResolver = () => loadBuilt("esm-resolver.cjs") as typeof import("import-meta-resolve");
