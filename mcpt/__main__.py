from mcpt.cli import script

script()
