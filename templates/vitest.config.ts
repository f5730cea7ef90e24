import realmRunner from "realm-runner/vite";
import { defineConfig } from "vitest/config";

// The plugin lets watch mode, coverage and `vi.mock` see the components' programs.
export default defineConfig({ plugins: [realmRunner()] });
