// The entry of `dist/native-import.cjs`. vitest evaluates this package itself when it is linked and not installed, and
// then replaces `import()` with its own, whose rules differ from Node's. It leaves a file that is required alone.
export const nativeImport = (url: string): Promise<Record<string, unknown>> => import(url);
