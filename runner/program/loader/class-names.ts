const TOP_LEVEL_CLASS = /^var ([\w$]+) = class(?: (_[\w$]+))?(?: extends .*)? \{$/gm;

/**
 * esbuild renames a class that refers to itself (`_Box`) or shares its name with another (`Box2`), which shows in
 * `constructor.name` and in printed errors. Its own `keepNames` would slow every closure, so only classes are mended, and
 * only at the ends of lines, where no source map notices. `isWritten` says whether the source has a name.
 */
export function restoreClassNames(code: string, isWritten: (name: string) => boolean): string {
  return code.replace(TOP_LEVEL_CLASS, (line, variable: string, inner: string | undefined) => {
    const given = inner ?? variable;
    const bare = inner?.slice(1) ?? variable;
    const name = [given, bare, bare.replace(/\d$/, ""), bare.replace(/\d+$/, "")].find(isWritten) ?? given;
    if (name === given) return line;
    return `${line} static { if (this.name === "${given}") Object.defineProperty(this, "name", { value: "${name}" }); }`;
  });
}
