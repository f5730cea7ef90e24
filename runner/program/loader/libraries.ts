// The parts of the loader that are not always needed. They are built as CommonJS, so that `require` can load them
// in the middle of a program's own call to `require`.
import { createRequire } from "node:module";
import { packagePath } from "../../source/index.ts";

const load = (name: string): unknown => createRequire(import.meta.url)(packagePath("dist", name));

export const compiler = () => load("compiler.cjs") as typeof import("./compiler/index.ts");

export const importer = () => load("native-import.cjs") as typeof import("./native-import.ts");

/** Node's algorithm for `import`, which Node itself offers only for the calling file. */
export const esmResolver = () => load("esm-resolver.cjs") as typeof import("import-meta-resolve");
