"""The `massca` command. Each module other than `main` and `options` is one subcommand."""
