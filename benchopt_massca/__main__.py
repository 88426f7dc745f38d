from benchopt_massca.cli.main import script

script()
