import { Argument, type Command } from "commander";
import { withExample } from "../options.ts";
import { print, printAnswer } from "../output.ts";

// Each script asks `realm complete-words` for the candidates, and offers files when there are none.
const SCRIPTS = {
  bash: `_realm() {
  local line="\${COMP_LINE:0:COMP_POINT}" words IFS=$' \\t\\n'
  read -ra words <<< "$line"
  [[ "$line" == *" " ]] && words+=("")
  local last="\${words[\${#words[@]}-1]}"
  COMPREPLY=($(realm complete-words -- "\${words[@]:1}" 2>/dev/null))
  # Bash takes a colon, as in collection:name, for the start of a new word.
  [[ "$last" == *:* ]] && COMPREPLY=("\${COMPREPLY[@]#"\${last%:*}:"}")
  return 0
}
complete -o default -F _realm realm`,
  zsh: `_realm() {
  local -a found
  found=(\${(f)"$(realm complete-words -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -- $found; else _files; fi
}
compdef _realm realm`,
  fish: `function __realm_complete
  set -l current (commandline -ct)
  realm complete-words -- (commandline -opc)[2..] "$current" 2>/dev/null
end
complete -c realm -a '(__realm_complete)'`,
} as const;

export function registerCompletion(realm: Command): void {
  const command = realm
    .command("completion")
    .description("print a script that completes commands, flags, monikers and realm names")
    .addArgument(new Argument("<shell>", "the shell to write it for").choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => print(SCRIPTS[shell]));
  withExample(command, "source <(realm completion bash)", "realm completion fish | source");

  realm
    .command("complete-words", { hidden: true })
    .argument("[words...]", "the command line after realm, up to the word being typed")
    .action(async (words: string[]) => {
      const { complete } = await import("../complete.ts");
      const candidates = await complete(realm, words);
      printAnswer({}, candidates, () => candidates);
    });
}
