# skewd lists its own commands and flags when COMP_LINE is set. Where it has none to offer, bash offers files.
complete -o default -C skewd skewd
