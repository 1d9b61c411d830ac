"""One module for each subcommand, holding a function of the same name.

Import the library inside that function, so that `--help` stays quick.
"""
